import csv

import pytest
from django.utils.translation import gettext

from hikaseki.backoffice import roles
from hikaseki.billing.models import Charge, Reading
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.contracts.operations.changes import SINCE_EVER, note_change
from tests.support.billing import add_cycles, add_reading, bill, ledger
from tests.support.book import make_contract
from tests.support.users import make_staff, signed_in

CLOSE = "/admin/close/month/?month=2025-05"


@pytest.fixture
def clerk(plans):
    return signed_in(make_staff(roles.CLERK))


@pytest.fixture
def contract(plans):
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    return contract


def test_a_preview_shows_totals_and_holds_and_saves_nothing(clerk, contract):
    add_reading(make_contract("eneos-carbon-free"), "2025-04-01", "2025-04-30", 300)

    page = clerk.post(CLOSE, {"preview": ""}, follow=True)

    result = page.context["preview"].result
    assert (result.totals.amount_sen, result.hold_count) == (11500, 1)
    assert "115.00 円" in page.text
    assert not Charge.objects.exists()


def test_confirming_twice_bills_what_was_previewed_once(clerk, contract):
    clerk.post(CLOSE, {"preview": ""})

    clerk.post(CLOSE, {"confirm": ""})
    clerk.post(CLOSE, {"confirm": ""})

    assert ledger(contract) == ["115.00"]
    assert clerk.get(CLOSE).context["status"].is_billed


def test_a_month_cannot_be_confirmed_unseen(clerk, contract):
    clerk.post(CLOSE, {"confirm": ""})

    assert not Charge.objects.exists()


def test_a_change_after_the_preview_calls_for_another(clerk, contract):
    clerk.post(CLOSE, {"preview": ""})
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [900])

    page = clerk.post(CLOSE, {"confirm": ""}, follow=True)

    assert not page.context["can_confirm"]
    assert not Charge.objects.exists()


def test_a_month_that_has_not_begun_cannot_be_confirmed(clerk, contract):
    future = "/admin/close/month/?month=2199-01"
    clerk.post(future, {"preview": ""})

    clerk.post(future, {"confirm": ""})

    assert not Charge.objects.exists()


def test_a_viewer_follows_the_close_but_cannot_run_it(contract):
    viewer = signed_in(make_staff(roles.VIEWER))

    assert viewer.get(CLOSE).status_code == 200
    assert viewer.post(CLOSE, {"preview": ""}).status_code == 403


def test_the_close_opens_on_the_earliest_month_not_handed_over(clerk, contract):
    add_cycles(contract, "2025-05", [100])
    bill("2025-05")
    bill("2025-06")

    assert str(clerk.get("/admin/close/month/").context["month"]) == "2025-05"


def test_a_runs_file_has_its_own_lines_only(clerk, contract):
    add_cycles(contract, "2025-05", [200])
    bill("2025-05")
    (run,) = bill("2025-06").runs

    response = clerk.get(f"/admin/billing/billingrun/{run.pk}/file/?format=cp932")

    lines = b"".join(response.streaming_content).decode("cp932").splitlines()
    assert [row["金額"] for row in csv.DictReader(lines)] == ["230.00"]


def test_a_kept_count_of_missing_readings_is_no_all_clear_once_the_data_changes(
    clerk, contract, monkeypatch, time_machine
):
    monkeypatch.setattr("hikaseki.contracts.admin.costly.LARGE_BOOK", 0)
    time_machine.move_to("2025-05-10 03:00Z")
    changed, all_clear = "その後、データが変更されています", 'id="costly" class="panel step done"'
    page = clerk.get(f"{CLOSE}&compute=1").text
    assert all_clear in page
    assert changed not in page
    note_change(site_id=contract.site_id, since=SINCE_EVER)
    page = clerk.get(CLOSE).text
    assert all_clear not in page
    assert changed in page


def ticks(page):
    return [step.startswith(" done") for step in page.split('class="panel step')[1:]]


@pytest.mark.parametrize("is_swept", [False, True])
@pytest.mark.parametrize("change", ["slip", "correction", "withdrawal", "new site"])
def test_no_all_clear_outlives_a_change_to_the_readings(clerk, contract, change, is_swept):
    bill("2025-05")
    nothing_unusual = gettext("No usage is far from its site's usual.")
    page = clerk.post(CLOSE, {"preview": ""}, follow=True).text
    assert nothing_unusual in page
    assert ticks(page)[1]
    reading = Reading.objects.get()
    if change == "withdrawal":
        withdraw_reading(reading=reading)
    elif change == "new site":
        add_cycles(make_contract("ntt-ae-value"), "2025-04", [900])
    else:
        reading.kwh = 100_000_000 if change == "slip" else 10_000
        save_reading(reading=reading)
    if is_swept:
        bill("2025-05")
    page = clerk.get(CLOSE).text
    assert nothing_unusual not in page
    assert not ticks(page)[1]
    assert gettext("The data has changed since the last preview. Preview again.") in page


def test_a_month_that_the_sweep_billed_is_not_ticked_as_looked_at(clerk, contract):
    bill("2025-05")
    assert ticks(clerk.get(CLOSE).text)[1:3] == [False, True]


def test_confirming_keeps_the_check_of_usage_with_its_time(clerk, contract, time_machine):
    time_machine.move_to("2025-05-10 03:00Z")
    clerk.post(CLOSE, {"preview": ""})
    page = clerk.post(CLOSE, {"confirm": ""}, follow=True).text
    assert ticks(page)[1:3] == [True, True]
    assert "12:00 に使用量を確認しました" in page
