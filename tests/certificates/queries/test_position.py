from decimal import Decimal

import pytest

from hikaseki.backoffice.operations.go_live import go_live
from hikaseki.billing.models import TradingFee
from hikaseki.billing.operations.readings import withdraw_reading
from hikaseki.certificates.models import AuctionResult, Facility
from hikaseki.certificates.operations.stock import save_lot
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.certificates.queries import forecast
from hikaseki.certificates.queries import position as positions
from hikaseki.certificates.queries.obligations import obligations
from hikaseki.certificates.queries.status import year_statuses
from hikaseki.certificates.wording import describe
from hikaseki.contracts.models import Holder, Suspension
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.billing import add_cycles, add_reading, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot

pytestmark = pytest.mark.usefixtures("plans", "english")
APRIL_ONLY = {"last_day": "2025-04-30"}


def position(holder="ennet", as_of="2026-04-15"):
    return positions.position(holder=Holder.objects.get(code=holder), year=2025, as_of=day(as_of))


def test_the_forecast_takes_a_reading_then_last_years_month_then_the_recent_mean():
    contract = make_contract("ntt-ae-value", "2024-06-01", "2025-07-31", ratio=50)
    add_cycles(contract, "2024-06", [9000])
    add_cycles(contract, "2025-03", [310, 300])
    bill("2025-05")
    add_cycles(contract, "2025-05", [1230])
    make_contract("ntt-ae-value")
    found = position()
    assert found.billed_kwh == 150
    # July: 1,840 kWh in the 92 days of March to May, for 31 days, at 50%.
    assert found.methods == [
        ("read", 615, 1),
        ("last_year", 4500, 1),
        ("recent_mean", 310, 1),
        ("unknown", 0, 1),
    ]


def add_like_contracts():
    """Each has June left, whose 30 days take 30/61 of April's and May's whole kWh."""
    for kwhs, ratio in ((["30.5", "29.5"], 100), (["610.49", 0], 50), ([1000, 220], 10)):
        add_cycles(
            make_contract("ntt-ae-value", last_day="2025-06-30", ratio=ratio), "2025-04", kwhs
        )
    bill("2025-06")
    return [("recent_mean", 30 + 150 + 60, 3)]


def test_contracts_that_are_forecast_together_keep_their_own_kwh_and_terms():
    expected = add_like_contracts()
    assert position().methods == expected


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_a_forecast_read_on_several_connections_has_every_contract_once(monkeypatch):
    monkeypatch.setattr(forecast, "_CONTRACTS_AT_ONCE", 1)
    [(method, kwh, count)] = add_like_contracts()
    add_cycles(make_contract("ci-green-basic", last_day="2025-04-30"), "2025-04", [7])
    assert position().methods == [("read", 7, 1), (method, kwh, count)]


def test_the_forecast_counts_backup_supply_only_where_the_plan_does():
    for plan in ("okinawa-co2-free", "ntt-ae-value"):
        add_reading(make_contract(plan, **APRIL_ONLY), "2025-04-01", "2025-04-30", "100.5", "20.5")
    assert (position("okiden").forecast_kwh, position().forecast_kwh) == (101 + 21, 101)


def test_a_charge_that_was_reversed_leaves_its_days_to_the_forecast():
    contract = billed_contract("A", 300, 310, last_day="2025-05-31")
    withdraw_reading(reading=contract.site.readings.latest("last_day"))
    bill("2026-05")
    assert position().methods == [("recent_mean", 310, 1)]


def test_the_forecast_keeps_to_a_fixed_volume_and_leaves_out_suspended_days():
    contract = billed_contract("A", 3000, plan="okinawa-co2-free", ratio=None, fixed_kwh=600)
    Suspension.objects.create(plan=contract.plan, first_day="2025-06-16", reason="見本")
    assert position("okiden").forecast_kwh == 600 + 300


def test_drifting_reading_dates_leave_nothing_to_forecast():
    contract = make_contract("ntt-ae-value", "2025-04-01", "2025-06-02")
    add_reading(contract, "2025-04-01", "2025-04-28", 100)
    add_reading(contract, "2025-04-29", "2025-06-02", 100)
    bill("2025-06")
    assert position().methods == []


def test_buying_exactly_the_plan_keeps_every_promise_and_one_kwh_less_does_not():
    asked = [{}, {"non_fit_only": True}, {"facility_code": "NAMED"}, {"source_type": "wind"}]
    for number, designations in enumerate(asked):
        billed_contract(f"C{number}", 1000, **designations, **APRIL_ONLY)
    make_lot("ennet", 300, facility=make_facility("NAMED"))
    tracked("SOLAR", 600, "non_fit")
    make_lot("ennet", 5000)
    purchases = position().purchases
    assert [(describe(each.requirement), each.kwh) for each in purchases] == [
        ("Any renewable / facility NAMED", 700),
        ("Non-FIT (renewable) / tracked", 400),
        ("Any renewable / Wind", 1000),
        ("Any renewable / tracked", 1000),
    ]

    def buy(purchase):
        wanted = purchase.requirement
        facility = Facility.objects.filter(code=wanted.facility_code).first()
        facility = facility or make_facility(source_type=wanted.source_type or "solar")
        return make_lot("ennet", purchase.kwh, purchase.kind, facility=facility)

    def keeps_every_promise():
        draft = allocate(confirm=False)
        return (draft.promised_kwh, draft.named_kwh) == (4000, 1000)

    bought = list(map(buy, purchases))
    assert keeps_every_promise()
    assert position().purchases == []
    for lot in bought:
        lot.kwh -= 1
        save_lot(lot=lot)
        assert not keeps_every_promise()
        lot.kwh += 1
        save_lot(lot=lot)


def test_a_named_facility_that_fails_the_contracts_conditions_is_not_in_the_plan():
    make_facility("NAMED")
    billed_contract("A", 10, facility_code="NAMED", source_type="wind", **APRIL_ONLY)
    assert [describe(each.requirement) for each in position().purchases] == ["Any renewable / Wind"]


def test_a_purchase_is_priced_from_the_latest_result_and_a_missing_fee_is_not_zero():
    billed_contract("A", 1001, plan="okinawa-co2-free", **APRIL_ONLY)
    for number, traded_on, price in [
        (2, "2025-11-28", 9),
        (3, "2026-02-27", "0.45"),
        (4, "2026-05-22", 9),
    ]:
        AuctionResult.objects.create(
            year=2025, round=number, kind="fit", traded_on=traded_on, price=price
        )
    assert position("okiden").purchase_sen is None
    TradingFee.objects.create(fiscal_year=2026, unit_fee=Decimal("0.003"))
    found = position("okiden")
    assert describe(found.purchases[0].requirement) == "Any renewable / own resources of 沖縄県"
    assert found.purchase_sen == 45_345


def test_revenue_stands_against_the_cost_of_the_lots_used():
    billed_contract("A", 1000, unit_price="1.10", **APRIL_ONLY)
    tracked("PRICED", 700, unit_price=Decimal("0.4"))
    tracked("UNPRICED", 200)
    (row,) = position().margins
    assert (row.revenue_sen, row.cost_sen, row.margin_sen) == (100_000, 28_000, 72_000)
    assert (row.unpriced_kwh, row.uncovered_kwh) == (200, 100)


def test_the_old_systems_kwh_are_in_neither_the_revenue_nor_the_cost():
    contract = make_contract("ntt-ae-value", last_day="2025-05-31", unit_price="1.10")
    add_cycles(contract, "2025-04", [3000, 1000])
    go_live(day=day("2025-06-01"))
    bill("2025-06")
    tracked("L", 4000, unit_price=Decimal("0.4"))
    (row,) = position().margins
    assert (row.migrated_kwh, row.revenue_sen, row.cost_sen) == (3000, 100_000, 40_000)


def test_stock_that_the_forecast_leaves_unused_is_flagged_60_days_before_it_expires():
    billed_contract("A", 300, last_day="2025-05-31")
    lot = tracked("L", 1000)
    assert position(as_of="2026-04-30").expiring == []
    assert position(as_of="2026-05-01").expiring == [(day("2026-06-30"), lot.pk, "L", 390)]


def test_the_forecast_shortfall_is_shared_by_the_whole_years_kwh():
    small = billed_contract("A", 300, last_day="2025-05-31")
    large = billed_contract("B", 1220, **APRIL_ONLY)
    tracked("L", 915)
    assert positions.forecast_shortfalls(
        holder=small.plan.holder, year=2025, as_of=day("2025-10-01")
    ) == {small.pk: 305, large.pk: 610}


def test_the_status_is_the_same_before_and_after_the_sweep_sums_a_run():
    contract = billed_contract("A", 500)
    tracked("L", 300)
    make_lot("ennet", 50, "non_renewable")
    follow_billing(as_of=day("2026-06-10"))
    correct(contract, 400)
    for _ in range(2):
        (status,) = year_statuses(year=2025, as_of=day("2026-06-10"))
        assert (status.green_kwh, status.stock_kwh, status.gap_kwh) == (400, 300, 100)
        assert status.expiring_kwh == 350
        follow_billing(as_of=day("2026-06-10"))


def test_the_calendar_follows_a_year_from_unconfirmed_to_out_of_date():
    def states(as_of):
        found = list(obligations(as_of=day(as_of)))
        assert {each.due_on for each in found} == {day("2026-06-30")}
        return [each.state for each in found]

    contract = billed_contract("A", 500)
    tracked("L", 500)
    assert states("2026-04-30") == ["upcoming", "upcoming"]
    assert states("2026-05-01") == ["ready", "ready"]
    allocate()
    assert states("2026-06-10") == ["done"]
    correct(contract, 400)
    assert states("2026-06-10") == ["ready"]
