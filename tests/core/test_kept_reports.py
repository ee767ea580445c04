from django.core.cache import cache

from hikaseki.core._kept_reports import ReportStore


class OfAnotherVersion:
    def __reduce__(self):
        return getattr, (object, "no_longer_there")


def test_a_report_is_dated_and_goes_stale_when_its_data_changes(time_machine):
    time_machine.move_to("2026-06-10 03:00Z", tick=False)
    rows = [1, 2]
    store = ReportStore("sum", lambda: len(rows))
    assert store.read("a") is None
    store.refresh("a", lambda: sum(rows))
    kept = store.read("a")
    assert (kept.value, kept.is_stale) == (3, False)
    assert kept.kept_since.isoformat() == "2026-06-10T03:00:00+00:00"
    rows.append(3)
    assert store.read("a").is_stale


def test_a_change_made_during_the_work_leaves_the_report_stale():
    rows = []
    store = ReportStore("sum", lambda: len(rows))
    assert store.refresh("a", lambda: rows.append(1)).is_stale
    assert store.read("a").is_stale


def test_a_report_that_this_version_cannot_rebuild_counts_as_not_made():
    cache.set("report:sum:a", OfAnotherVersion())
    assert ReportStore("sum").read("a") is None
