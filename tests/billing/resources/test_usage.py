from datetime import date
from decimal import Decimal

import pytest

from hikaseki.billing.models import Reading, ReadingCorrection
from hikaseki.core.tables import limits
from tests.support.billing import bill
from tests.support.book import make_contract, make_site
from tests.support.files import POINT, counts_of, places_of, problems_of, zip_of
from tests.support.sample import exported, import_text

HEADER = "供給地点特定番号,開始日,終了日,使用電力量"
APRIL = f"{POINT},2025/4/1,2025/4/30"
OTHER = "0311234567890100009999"


@pytest.fixture(autouse=True)
def contract(plans):
    return make_contract("ntt-ae-value", site=make_site(supply_point=POINT))


def table(*rows, header=HEADER):
    return "\n".join([header, *rows])


def readings():
    return [(row["開始日"], row["終了日"], row["使用電力量"]) for row in exported("usage")]


def test_a_new_reading_is_billed_in_the_month_in_which_it_is_read():
    import_text("usage", table(f"{APRIL},100"))
    bill("2025-04")
    assert exported("charges") == []
    bill("2025-05")
    assert [row["金額"] for row in exported("charges")] == ["115.00"]


def test_another_kwh_for_the_same_period_is_a_recorded_correction(admin_user):
    import_text("usage", table(f"{APRIL},100"))
    bill("2025-05")
    preview = import_text("usage", table(f"{APRIL},200.5"), dry_run=True)
    assert preview.details["examples"]["changed"][0]["values"] == [["使用電力量", "100", "200.5"]]
    assert not ReadingCorrection.objects.exists()

    outcomes = [import_text("usage", table(f"{APRIL},200.5"), user=admin_user) for _ in range(2)]
    assert list(map(counts_of, outcomes)) == [(0, 1, 0, 0), (0, 0, 1, 0)]
    made = ReadingCorrection.objects.get()
    assert (made.old_kwh, made.new_kwh, made.made_by) == (100, Decimal("200.5"), admin_user)
    bill("2025-05")
    assert [row["金額"] for row in exported("charges")] == ["115.00", "-115.00", "231.15"]


def test_decimals_beyond_the_fourth_are_cut_so_that_nothing_is_rounded_twice():
    import_text("usage", table(f"{APRIL},100.49999"))
    assert Reading.objects.get().kwh == Decimal("100.4999")


def test_an_absent_backup_column_keeps_the_value_and_an_empty_cell_clears_it():
    with_backup = f"{HEADER},自家発補給電力量"
    import_text("usage", table(f"{APRIL},100,30", header=with_backup))
    import_text("usage", table(f"{APRIL},110"))
    assert Reading.objects.get().backup_kwh == 30
    import_text("usage", table(f"{APRIL},110,", header=with_backup))
    assert Reading.objects.get().backup_kwh == 0


def test_every_kind_of_error_comes_at_once_and_nothing_is_saved():
    import_text("usage", table(f"{APRIL},100"))
    content = table(
        f"{POINT},2025/4/30,2025/5/31,1",
        f"{OTHER},2025/4/1,2025/4/30,1",
        f"{POINT},2025/7/31,2025/7/1,1",
        f"{POINT},2025/8/1,2025/8/31,1",
        f"{POINT},2025/8/1,2025/8/31,2",
        f"{POINT},2025/8/31,2025/9/30,1",
        f"{POINT},2025/10/1,2025/10/31,",
        f"{POINT},2025/11/1,2025/11/30,0",
    )
    assert places_of(problems_of("usage", content)) == [
        (2, "開始日"),
        (3, "供給地点特定番号"),
        (4, "終了日"),
        (6, "供給地点特定番号"),
        (7, "開始日"),
        (8, "使用電力量"),
    ]
    assert Reading.objects.count() == 1


def test_a_row_repeated_exactly_is_taken_once():
    assert counts_of(import_text("usage", table(*[f"{APRIL},100"] * 3))) == (1, 0, 0, 2)
    assert Reading.objects.count() == 1


def test_the_number_of_queries_does_not_grow_with_the_rows(django_assert_max_num_queries):
    days = [date.fromordinal(date(2020, 1, 1).toordinal() + n) for n in range(1000)]
    with django_assert_max_num_queries(100) as for_one:
        import_text("usage", table(f"{POINT},2019-12-01,2019-12-01,1"))
    with django_assert_max_num_queries(len(for_one)):
        record = import_text("usage", table(*(f"{POINT},{day},{day},1" for day in days)))
    assert (record.new_count, len(exported("usage", month="2020-02"))) == (1000, 29)


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def record(point=POINT, days=("20250401", "20250402"), slot="", **values):
    slots = tags(JPM00014=tags(JPMR00014=tags(JP06219="01") + slot) * 48) if slot else ""
    listed = "".join(tags(JPMR00013=tags(JP06423=day) + slots) for day in days)
    return tags(JPMR00010=tags(JP06400=point, JP06120="㈱髙﨑", **values, JPM00013=listed))


def message(*records, encoding="UTF-8", codec="utf-8"):
    body = tags(JPMGRP=tags(JPTRM=tags(JP06401="202505", JPM00010="".join(records))))
    return f'<?xml version="1.0" encoding="{encoding}"?>\n<SBD-MSG>{body}</SBD-MSG>'.encode(codec)


@pytest.mark.parametrize(
    "content",
    [
        message(record(JP06405=0, JP06426=100)),
        message(record(JP06426=100), encoding="Shift_JIS", codec="cp932"),
        message(record(JP06426=100), encoding="UTF-16", codec="utf-16"),
        message(record(JP06426=100).replace("㈱髙﨑", "見本"), encoding="EUC-JP", codec="euc_jp"),
        zip_of({"W51210_202505.xml": message(record(JP06426=100))}),
        message(record(JP06426=100)).replace(b"<SBD-MSG>", b'<SBD-MSG xmlns="urn:example">'),
    ],
    ids=["utf-8", "shift_jis", "utf-16", "euc-jp", "zip", "namespace"],
)
def test_a_grid_message_imports_as_usage(content):
    import_text("usage", content)
    assert readings() == [("2025-04-01", "2025-04-02", "100")]


@pytest.mark.parametrize(
    ("values", "kwh"),
    [
        ({"JP06426": 100, "JP06427": 60}, "60"),
        ({"JP06426": 100, "JP06427": 0}, "0"),
        ({"JP06426": 100, "JP06427": ""}, "100"),
        ({"JP06426": 100, "slot": tags(JP06424=1)}, "100"),
        ({"JP06426": 100, "slot": tags(JP06424=1, JP06425="0.5")}, "48"),
        ({"slot": tags(JP06424="0.1")}, "9.6"),
    ],
)
def test_the_apportioned_figure_is_preferred_and_then_the_monthly_one(values, kwh):
    import_text("usage", message(record(**values)))
    assert readings()[0][2] == kwh


def test_sites_without_an_option_and_usage_not_provided_are_skipped_and_counted():
    ended = make_contract("ntt-ae-value", "2024-04-01", "2025-03-31").site.supply_point
    content = message(
        record(OTHER, JP06426="?"), record(ended, JP06426=1), record(days=(), JP06405=1)
    )
    outcome = import_text("usage", content)
    assert (counts_of(outcome), readings()) == ((0, 0, 0, 3), [])
    assert "未提供" in outcome.details["remarks"][-1]


APPORTIONED = tags(JP06424=10, JP06425=2)


@pytest.mark.parametrize(
    "site",
    [
        record(JP06404=2, JP06426=960),
        record(JP06404=2, JP06426=960, JP06427="", slot=tags(JP06424=10)),
        record(JP06404=2, slot=tags(JP06424=10)),
        record(JP06404=2, JP06426=960, days=()),
        record(JP06404=2, JP06426=960, slot=APPORTIONED).replace(APPORTIONED, "", 1),
        record(JP06426=960, slot=APPORTIONED).replace(tags(JP06425=2), "", 1),
        record(JP06404=2, slot=APPORTIONED, days=("20250401", "20250401", "20250403")),
    ],
    ids=range(7),
)
def test_partial_supply_without_its_share_is_missing_and_never_the_whole_sites(site):
    outcome = import_text("usage", message(site))
    assert (counts_of(outcome), readings()) == ((0, 0, 0, 1), [])
    assert "部分供給" in outcome.details["remarks"][-1]


def of_kind(kind, site):
    return message(site).replace(b"<JPTRM>", f"<JPTRM>{tags(JP00002=kind)}".encode())


def test_a_zip_of_the_grids_zips_is_read_in_the_order_of_their_names():
    def zipped(kind, day, kwh):
        return zip_of({"W5.xml": of_kind(kind, record(days=[day], JP06426=kwh))})

    content = zip_of(
        {
            "4月/c.ZIP": zipped(1210, "20250401", 3),
            "4月/a.zip": zipped(1210, "20250401", 1),
            "4月/b.zip": zipped(1220, "20250402", 2),
            "d.xml": message(record(days=["20250403"], JP06426=4)),
        }
    )
    assert counts_of(import_text("usage", content)) == (3, 0, 0, 1)
    assert [kwh for _, _, kwh in readings()] == ["3", "2", "4"]


@pytest.mark.parametrize(("limit", "value"), [("ARCHIVE_MEMBERS", 3), ("UNZIPPED_BYTES", 30_000)])
def test_inner_zips_count_together_towards_the_limits(monkeypatch, limit, value):
    inner = zip_of(dict.fromkeys(["a.xml", "b.xml"], message(record(JP06426=1)).ljust(10_000)))
    monkeypatch.setattr(limits, limit, value)
    (problem,) = problems_of("usage", zip_of({"a.zip": inner, "b.zip": inner}))
    assert "上限" in problem.message


def test_a_table_beside_a_message_in_its_zip_is_named_as_unread():
    april = table(f"{POINT},2025/04/10,2025/04/30,1200")
    done = import_text("usage", zip_of({"a.xml": message(record(JP06426=1)), "追加.csv": april}))
    assert [kwh for _, _, kwh in readings()] == ["1"]
    assert "追加.csv" in str(done.details["remarks"])


def test_a_period_may_end_at_the_last_second_of_its_last_day():
    import_text("usage", table(f"{POINT},2025/04/01 00:00:00,2025/04/30 23:59:59,1200"))
    assert readings() == [("2025-04-01", "2025-04-30", "1200")]


def test_a_resent_record_is_a_correction_within_a_file_and_across_files():
    first = import_text("usage", message(record(JP06426=1), record(JP06426=2)))
    assert (counts_of(first), readings()[0][2]) == ((1, 0, 0, 1), "2")
    assert counts_of(import_text("usage", message(record(JP06426=3)))) == (0, 1, 0, 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (message(record(JP06405=0)), "JP06426"),
        (of_kind("0120", record(JP06426=1)), "30分電力量のメッセージです（JP00002: 0120"),
        (of_kind("1310", ""), "JP00002: 1310"),
        (message(tags(JPMR00010=tags(JP06219="01", JPM00011=tags(JP06400=POINT)))), "30分電力量"),
        (zip_of({"a.zip": zip_of({"b.zip": zip_of({"c.xml": message()})})}), "a.zip: ZIP の入れ子"),
        (zip_of({"a.xml": message(), "b.zip": b"PK"}), "b.zip: ファイルが壊れて"),
        (zip_of({"a.xml": message(), "b.zip": zip_of({"c.csv": HEADER})}), "「c.csv」"),
        (message(record(JP06426="NaN")), f"{POINT} 「NaN」"),
        (message(record(JP06426=1, days=())), "JP06423"),
        (message(record(JP06426=1, JP06405=2)), "JP06405"),
        (message(record(JP06426=1))[:-20], "途中で切れて"),
        (message(record(JP06426=1), codec="cp932"), "宣言と一致しません"),
        (message(encoding="x-unknown"), "x-unknown"),
        (message().replace(b"\n", b'<!DOCTYPE a [<!ENTITY b "c">]>'), "DTD"),
        (message().replace(b"\n", b'<!DOCTYPE a SYSTEM "a.dtd">'), "DTD"),
        (message("<a>" * 100), "入れ子"),
        (message(f"<!--{'a' * 2_000_000}-->"), "タグの長さ"),
        (b"<html><table></table></html>", "確定使用量メッセージではありません"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_message_is_refused_with_its_cause(content, cause):
    (problem,) = problems_of("usage", content)
    assert cause in problem.message
    assert readings() == []
