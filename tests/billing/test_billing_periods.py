"""Whose readings make a billing period, how many cycles it spans, and when it is owed and taxed."""

from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError

from hikaseki.billing.models import Charge, TaxRate
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.billing.queries.missing import awaited_readings
from hikaseki.billing.queries.working import working_of
from hikaseki.billing.rules._billing_periods import cycles_spanned
from hikaseki.contracts.models import PlanPrice
from hikaseki.contracts.operations.endings import end_with_main_contract, revoke_end
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract
from tests.support.sample import import_text

FIXED = {"ratio": None, "fixed_kwh": 1000, "unit_price": "1.5"}
MINIMUM = {"minimum_kwh": 15, "unit_price": "2"}


@pytest.fixture
def verified(plans):
    yield
    assert list(charge_mismatches()) == []


uses_ledger = pytest.mark.usefixtures("verified")


def working_lines(contract):
    return [line for step in working_of(contract.charges.latest("pk")) for line in step.lines]


def end_supply(contract, last_day):
    end_with_main_contract(contract=contract, last_day=day(last_day), recorded_on=day("2025-04-01"))


@uses_ledger
@pytest.mark.parametrize(
    ("plan", "terms", "kwh", "amount"),
    [
        ("okinawa-co2-free", FIXED, 900, "1350.00"),
        ("ci-green-basic", MINIMUM, 3, "30.00"),
    ],
)
def test_each_occupant_has_the_whole_fixed_kwh_and_minimum(plan, terms, kwh, amount):
    leaver = make_contract(plan, last_day="2025-04-10", **terms)
    add_reading(leaver, "2025-04-01", "2025-04-10", kwh)
    bill("2025-04")
    newcomer = make_contract(plan, "2025-04-11", site=leaver.site, **terms)
    add_reading(newcomer, "2025-04-11", "2025-04-30", kwh)
    bill("2025-05")
    assert ledger(leaver) == ledger(newcomer) == [amount]


@uses_ledger
@pytest.mark.parametrize(("same_customer", "amount"), [(False, "2500.00"), (True, "2350.00")])
def test_a_yearly_price_follows_the_customers_own_first_reading(same_customer, amount):
    old = make_contract("eneos-carbon-free", "2026-02-20", "2026-03-31", metering_day=20)
    for starts_on, price in [("2025-04-01", "2.35"), ("2026-04-01", "2.50")]:
        PlanPrice.objects.create(plan=old.plan, starts_on=day(starts_on), unit_price=Decimal(price))
    customer = old.customer if same_customer else None
    new = make_contract("eneos-carbon-free", "2026-04-01", site=old.site, customer=customer)
    add_reading(old, "2026-03-20", "2026-03-31", 100)
    add_reading(new, "2026-04-01", "2026-04-19", 1000)
    bill("2026-04")
    assert (ledger(old), ledger(new)) == (["235.00"], [amount])


@uses_ledger
@pytest.mark.parametrize("learnt_from", ["successor", "end of supply"])
def test_a_later_reading_is_the_customers_own_until_it_is_known_to_have_left(learnt_from):
    leaver = make_contract("okinawa-co2-free", last_day="2025-04-12", **FIXED)
    add_reading(leaver, "2025-04-01", "2025-04-12", 900)
    add_reading(leaver, "2025-04-13", "2025-04-30", 900)
    bill("2025-05")
    if learnt_from == "successor":
        make_contract("okinawa-co2-free", "2025-04-20", site=leaver.site)
    else:
        end_supply(leaver, "2025-04-12")
    bill("2025-05")
    assert ledger(leaver, "green_kwh") == ["400", "-400", "900"]


@uses_ledger
def test_a_reading_that_two_occupants_share_is_still_split_by_days():
    leaver = make_contract("okinawa-co2-free", last_day="2025-04-12", **FIXED)
    newcomer = make_contract("okinawa-co2-free", "2025-04-13", site=leaver.site, **FIXED)
    add_cycles(leaver, "2025-04", [9000])
    bill("2025-05")
    assert (ledger(leaver, "green_kwh"), ledger(newcomer, "green_kwh")) == (["400"], ["600"])


@pytest.mark.parametrize(
    ("first", "last", "metering_day", "cycles"),
    [
        ("2025-04-01", "2025-04-03", 1, 1),
        ("2025-04-01", "2025-05-15", 1, 1),
        ("2025-04-01", "2025-05-16", 1, 2),
        ("2025-03-01", "2025-04-15", 1, 2),
        ("2025-03-29", "2025-06-03", 1, 2),
        ("2025-11-20", "2026-02-19", 20, 3),
        ("2025-01-31", "2026-01-30", 31, 12),
    ],
)
def test_a_reading_spans_the_nearest_whole_number_of_cycles(first, last, metering_day, cycles):
    assert cycles_spanned(day(first), day(last), metering_day) == cycles


@uses_ledger
def test_a_two_month_reading_takes_twice_the_fixed_kwh_and_the_minimum():
    fixed = make_contract("okinawa-co2-free", **FIXED)
    small = make_contract("ci-green-basic", **MINIMUM)
    joined = make_contract("okinawa-co2-free", "2025-05-01", **FIXED)
    for contract, kwh in [(fixed, 6000), (small, 20), (joined, 6000)]:
        add_reading(contract, "2025-04-01", "2025-05-31", kwh)
    bill("2025-06")
    assert ledger(fixed, "green_kwh", "amount") == ["2000 3000.00"]
    assert ledger(small, "billed_kwh", "amount") == ["30 60.00"]
    assert ledger(joined, "green_kwh") == ["1017"]  # 2,000 × 31 ÷ 61, rounded up
    assert "固定電力量 1,000 kWh × 検針期間 2か月分 = 2,000 kWh" in working_lines(fixed)


@uses_ledger
def test_what_began_before_october_2019_and_was_read_in_it_keeps_eight_percent():
    add_rates(years=[2019])
    contracts = [make_contract("ishizue", "2019-08-01", metering_day=n) for n in (1, 15, 31)]
    for contract in contracts:
        add_cycles(contract, "2019-09", [1000, 1000])
    late = make_contract("ishizue", "2019-08-01")
    add_reading(late, "2019-09-30", "2019-10-31", 1000)
    begun_after = make_contract("ishizue", "2019-08-01")
    add_reading(begun_after, "2019-10-01", "2019-10-20", 1000)
    bill("2019-10")
    assert any("8%" in line and "経過措置" in line for line in working_lines(contracts[0]))
    bill("2019-11")
    assert [ledger(contract) for contract in contracts] == [["1404.00", "1430.00"]] * 3
    assert ledger(late) == ledger(begun_after) == ["1430.00"]


@uses_ledger
def test_a_transition_entered_later_corrects_the_reading_but_not_the_certificate_fee():
    add_rates(loss="0")
    rate = TaxRate.objects.create(starts_on=day("2026-04-01"), percent=12)
    contract = make_contract("kiwami")
    add_cycles(contract, "2026-03", [1000])
    bill("2026-04")
    rate.transition_last_day = day("2026-04-30")
    rate.save()
    bill("2026-05")
    assert ledger(contract) == ["4480.00", "-4480.00", "4400.00"]
    assert ledger(contract, kind=Charge.Kind.CERTIFICATE_FEE) == ["11200.00"]


@pytest.mark.parametrize("last_day", ["2027-03-31", "2072-04-30"])
def test_a_transition_that_ends_before_its_rate_or_years_after_is_refused(db, last_day):
    rate = TaxRate(starts_on=day("2027-04-01"), percent=12, transition_last_day=day(last_day))
    with pytest.raises(ValidationError) as refused:
        rate.full_clean()
    assert list(refused.value.message_dict) == ["transition_last_day"]


@uses_ledger
@pytest.mark.parametrize("arrives", ["first", "by hand", "by file"])
def test_a_final_reading_is_billed_and_taxed_on_the_end_date_with_its_fee(arrives):
    add_rates(loss="0")
    TaxRate.objects.create(starts_on=day("2026-04-01"), percent=12)
    contract = make_contract("kiwami")
    if arrives == "first":
        add_cycles(contract, "2026-03", [1000])
    end_supply(contract, "2026-03-31")
    assert bill_due(as_of=day("2026-03-30")) == []
    if arrives == "by hand":
        add_cycles(contract, "2026-03", [1000])
    elif arrives == "by file":
        row = f"{contract.site.supply_point},2026-03-01,2026-03-31,1000"
        import_text("usage", f"供給地点特定番号,開始日,終了日,使用電力量\n{row}\n")
    [run] = bill_due(as_of=day("2026-03-31"))
    assert run.month == day("2026-03-01")
    assert ledger(contract, "read_on", "amount") == ["2026-03-31 4400.00"]
    assert ledger(contract, kind=Charge.Kind.CERTIFICATE_FEE) == ["11000.00"]


@uses_ledger
def test_an_end_recorded_or_revoked_after_billing_posts_nothing_for_the_day_alone():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [1000])
    bill("2025-05")
    end_supply(contract, "2025-04-30")
    assert bill("2025-05").runs == []
    revoke_end(contract=contract, recorded_on=day("2025-05-02"))
    assert bill("2025-05").runs == []


@uses_ledger
def test_a_final_reading_is_missing_from_the_end_date_until_it_comes():
    def awaited(as_of):
        rows = awaited_readings(as_of=day(as_of), after_id=0, most=9)
        return [f"{row.cycle.start} {row.cycle.last_day}" for row in rows]

    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [1000])
    end_supply(contract, "2025-05-10")
    assert awaited("2025-05-09") == []
    assert awaited("2025-05-10") == awaited("2025-09-01") == ["2025-05-01 2025-05-10"]
    add_reading(contract, "2025-05-01", "2025-05-10", 300)
    assert awaited("2025-05-10") == awaited("2025-06-20") == []
