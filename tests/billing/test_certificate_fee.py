import pytest

from hikaseki.billing.models import Charge, LossRate, Payment, TradingFee
from hikaseki.billing.operations.readings import withdraw_reading
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries.fees import fee_balances
from hikaseki.contracts.models import CertificateFee, Retailer
from hikaseki.contracts.operations.contracts import save_contract
from tests.support.billing import add_cycles, add_rates, add_reading, bill
from tests.support.book import day, make_contract, make_site


@pytest.fixture(autouse=True)
def _rates(plans):
    add_rates()


def fees():
    return [
        f"{fee.run.month:%Y-%m} {fee.contract.number} {fee.plan_year} {fee.amount}"
        for fee in Charge.objects.filter(kind="fee").order_by("pk")
    ]


def test_it_is_billed_once_with_the_first_march_reading_of_any_site():
    late = make_contract("kiwami", metering_day=25, number="A")
    early = make_contract("kiwami", metering_day=5, number="B", customer=late.customer)
    for contract in (late, early):
        add_cycles(contract, "2026-02", [1, 1, 1])
    bill("2026-03")
    assert fees() == []
    bill("2026-04")
    bill("2026-05")
    assert fees() == ["2026-04 B 2025 11000.00"]


def test_ishizue_has_none():
    add_cycles(make_contract("ishizue"), "2026-03", [1])
    bill("2026-04")
    assert fees() == []


def test_it_passes_over_a_held_reading():
    held = make_contract("kiwami", site=make_site(area="09", metering_day=2), number="A")
    other = make_contract("kiwami", metering_day=20, number="B", customer=held.customer)
    for contract in (held, other):
        add_cycles(contract, "2026-03", [1])
    bill("2026-04")
    LossRate.objects.create(area="09", voltage="high", starts_on=day("2020-04-01"), percent=3)
    bill("2026-05")
    assert fees() == ["2026-04 B 2025 11000.00"]


def test_it_waits_while_the_only_march_reading_is_held():
    TradingFee.objects.filter(fiscal_year=2026).delete()
    add_cycles(make_contract("kiwami", metering_day=10, number="A"), "2026-02", [1, 1])
    bill("2026-04")
    assert fees() == []
    TradingFee.objects.create(fiscal_year=2026, unit_fee=0)
    bill("2026-05")
    assert fees() == ["2026-05 A 2025 11000.00"]


def test_a_customer_who_left_is_billed_in_aprils_run():
    contract = make_contract("kiwami", last_day="2025-09-30", metering_day=31, number="A")
    add_cycles(contract, "2025-08", [1])
    for month in ("2025-10", "2026-03", "2026-04", "2026-05"):
        bill(month)
    assert fees() == ["2026-04 A 2025 11000.00"]


def test_an_end_entered_after_april_still_brings_the_fee():
    contract = make_contract("kiwami", number="A")
    add_cycles(contract, "2025-08", [1])
    bill("2026-04")
    assert fees() == []
    contract.last_day = day("2025-08-31")
    save_contract(contract=contract)
    bill("2026-05")
    assert fees() == ["2026-05 A 2025 11000.00"]


def test_supply_that_stops_within_the_march_cycle_brings_the_fee_with_its_last_reading():
    contract = make_contract("kiwami", last_day="2026-03-20", number="A")
    add_reading(contract, "2026-03-01", "2026-03-20", 1)
    bill_due(as_of=day("2026-03-21"))
    assert fees() == ["2026-03 A 2025 11000.00"]


@pytest.mark.parametrize(("payment_days", "amount"), [(29, "11000.00"), (30, "13200.00")])
def test_a_revised_fee_goes_by_the_payment_deadline(payment_days, amount):
    contract = make_contract("kiwami", number="A")
    Retailer.objects.update(payment_days=payment_days)
    CertificateFee.objects.create(plan=contract.plan, starts_on=day("2026-05-01"), yen=12_000)
    add_cycles(contract, "2026-03", [1])
    bill("2026-04")
    assert fees() == [f"2026-04 A 2025 {amount}"]


def test_a_back_dated_revision_corrects_it_and_a_year_with_no_supply_reverses_it():
    contract = make_contract("kiwami", number="A")
    [reading] = add_cycles(contract, "2026-03", [1])
    bill("2026-04")
    CertificateFee.objects.create(plan=contract.plan, starts_on=day("2026-04-01"), yen=5000)
    bill("2026-05")
    withdraw_reading(reading=reading)
    bill("2026-06")
    assert fees() == [
        "2026-04 A 2025 11000.00",
        "2026-05 A 2025 -11000.00",
        "2026-05 A 2025 5500.00",
        "2026-06 A 2025 -5500.00",
    ]
    assert fee_balances(plan_year=2025) == {}


def test_a_missing_fee_is_held_and_never_zero():
    contract = make_contract("kiwami", number="A")
    CertificateFee.objects.all().delete()
    add_cycles(contract, "2026-03", [1])
    assert [hold.reason for hold in bill("2026-04").holds] == ["no_certificate_fee"]
    CertificateFee.objects.create(plan=contract.plan, starts_on=day("2026-01-01"), yen=10_000)
    assert bill("2026-05").hold_count == 0
    assert fees() == ["2026-05 A 2025 11000.00"]


def test_it_is_paid_once_the_payments_add_up():
    contract = make_contract("kiwami")
    add_cycles(contract, "2026-03", [1])
    bill("2026-04")
    for paid_on, yen in [("2026-05-01", 10_000), ("2026-06-01", 1000)]:
        Payment.objects.create(
            customer=contract.customer, plan_year=2025, paid_on=day(paid_on), yen=yen
        )
    [in_may] = fee_balances(plan_year=2025, paid_by=day("2026-05-31")).values()
    [in_june] = fee_balances(plan_year=2025, paid_by=day("2026-06-01")).values()
    assert (in_may.unpaid_yen, in_june.is_paid) == (1000, True)
