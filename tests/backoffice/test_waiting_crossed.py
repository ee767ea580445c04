"""What waits for a person, crossed with settling and with going live."""

import io
from decimal import Decimal

import pytest
from django.core.management import call_command

from hikaseki.billing.models import Hold, MigratedCorrection, Reading
from hikaseki.billing.operations.approvals import approve_corrections
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.core.errors import Refusal
from hikaseki.core.undo import import_change, take_back
from tests.support.billing import add_rates
from tests.support.book import day, make_contract
from tests.support.faults import verify_ledger
from tests.support.sample import exported, import_text
from tests.support.shortfall import (
    add_account,
    add_payer,
    allocate_with,
    notify,
    release,
    settle,
    used,
)

pytestmark = pytest.mark.usefixtures("plans")


def sweep(as_of="2026-06-12"):
    bill_due(as_of=day(as_of))


def approve():
    approve_corrections(corrections=waiting_corrections())


def go_live(date):
    call_command("go_live", date, stdout=io.StringIO())


def import_readings(contract, **kwh_by_month):
    days = {"april": "2025-04-01,2025-04-30", "may": "2025-05-01,2025-05-31"}
    rows = [f"{contract.site.supply_point},{days[m]},{kwh}" for m, kwh in kwh_by_month.items()]
    import_text("usage", "\n".join(["供給地点特定番号,開始日,終了日,使用電力量", *rows]))
    sweep()


def totals():
    """Net green kWh and yen."""
    rows = exported("charges")
    return tuple(sum(Decimal(row[name]) for row in rows) for name in ("環境価値電力量", "金額"))


@pytest.mark.parametrize("is_approved", [True, False])
@pytest.mark.parametrize("was_settled", [True, False])
def test_a_waiting_price_stops_settling_and_paying_until_it_is_decided(was_settled, is_approved):
    contract = used(100_000)
    add_account(customer=contract.customer), add_payer()
    allocate_with(99_600), notify()
    if was_settled:
        settle()
    terms = contract.terms.get()
    terms.unit_price = Decimal("11.50")
    save_terms(terms=terms)
    sweep()
    slip = waiting_corrections().get().change

    assert settle().new == []
    with pytest.raises(Refusal):
        release()
    approve() if is_approved else take_back(change=slip)
    sweep(), settle()
    # 400 kWh at the price and 0.1 yen.
    assert release().file.total_yen == (4640 if is_approved else 500)
    verify_ledger()


def test_a_waiting_price_of_another_plan_stops_no_transfer():
    add_rates()
    contract, other = used(1000), used(100_000, "kiwami")
    add_account(customer=contract.customer), add_payer()
    allocate_with(600), notify(contract)
    import_text(
        "prices", f"プラン,適用開始日,料金単価\nkiwami,{other.plan.prices.get().starts_on},9"
    )
    sweep()
    assert waiting_corrections().exists()
    settle()
    assert release().file.total_yen == 500


@pytest.mark.parametrize("month", ["april", "may"])
def test_an_implausible_reading_is_held_on_either_side_of_the_date_until_mended(month):
    contract = make_contract("ntt-ae-value")
    go_live("2025-05-15")
    import_readings(contract, **{"april": 1000, "may": 1000, month: 9_000_000})
    assert (Hold.objects.count(), totals()[0]) == (1, 1000)
    import_readings(contract, **{month: 1000})
    assert (Hold.objects.count(), totals()) == (0, (2000, 1150))
    assert waiting_corrections().count() == MigratedCorrection.objects.count() == 0
    verify_ledger()


def test_a_date_releases_a_reading_held_for_its_price_and_clearing_it_holds_it_again():
    contract = make_contract("ntt-ae-value")
    terms = contract.terms.get()
    terms.unit_price = None
    terms.save()
    import_readings(contract, april=1000)
    assert Hold.objects.count() == 1
    go_live("2025-05-15"), sweep()
    assert (Hold.objects.count(), totals()) == (0, (1000, 0))
    go_live("none"), sweep()
    assert (Hold.objects.count(), totals()[1]) == (1, 0)
    verify_ledger()


def half_migrated():
    contract = make_contract("ntt-ae-value")
    go_live("2025-05-15")
    import_readings(contract, april=200_000, may=200_000)
    return contract


def test_a_large_correction_waits_only_for_what_is_ours_to_bill():
    contract = half_migrated()
    import_readings(contract, april=100_000)
    assert (waiting_corrections().count(), totals()) == (0, (300_000, 230_000))
    import_readings(contract, april=200_000, may=100_000)
    waiting = waiting_corrections().get()
    assert (waiting.periods, waiting.net_sen, totals()[1]) == (1, -115_000_00, 230_000)
    approve(), sweep()
    assert totals() == (300_000, 115_000)
    verify_ledger()


def test_a_date_set_while_a_correction_waits_leaves_nothing_to_approve_or_to_pay():
    contract = make_contract("ntt-ae-value")
    import_readings(contract, april=200_000, may=200_000)
    import_readings(contract, april=100_000)
    assert waiting_corrections().exists()
    go_live("2025-05-15"), sweep()
    assert (waiting_corrections().count(), totals()) == (0, (300_000, 230_000))
    verify_ledger()


def test_undoing_an_import_of_the_old_systems_readings_takes_their_kwh_and_no_money():
    contract = make_contract("ntt-ae-value")
    go_live("2025-07-01")
    import_readings(contract, april=200_000, may=200_000)
    take_back(change=import_change()), sweep()
    assert (Reading.objects.count(), waiting_corrections().count(), totals()) == (0, 0, (0, 0))
    import_readings(contract, april=1000, may=1000)
    assert totals() == (2000, 0)
    verify_ledger()
    assert not exported("migrated-corrections")
    import_readings(contract, april=1200)
    take_back(change=import_change()), sweep()
    assert [row["訂正後電力量"] for row in exported("migrated-corrections")] == ["1200", "1000"]


def test_the_year_end_close_counts_the_shortfalls_that_await_a_decision(admin_client):
    used(1000), allocate_with(600)
    url = "/admin/close/year/?year=2025"
    assert "判断していない契約が 1 件" in admin_client.get(url).text
    notify()
    assert "判断していない契約" not in admin_client.get(url).text
