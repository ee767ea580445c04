import pytest

from hikaseki.billing.operations.readings import withdraw_reading
from hikaseki.billing.queries.gaps import contracts_awaiting_reading, contracts_with_gaps
from hikaseki.contracts.models import Contract
from hikaseki.contracts.operations.endings import end_with_main_contract
from tests.support.billing import add_cycles, add_reading, bill
from tests.support.book import day, make_contract

pytestmark = pytest.mark.usefixtures("plans")


def gaps(as_of):
    found = contracts_with_gaps(contracts=Contract.objects.all(), plan_year=2025, as_of=day(as_of))
    return {gap.contract_id: (gap.held, gap.missing) for gap in found}


def test_a_year_is_incomplete_with_a_reading_missing_anywhere_or_held():
    whole, holed, short, unread = (make_contract("ntt-ae-value") for _ in range(4))
    left = make_contract("ntt-ae-value", last_day="2025-05-31")
    held = make_contract("ishizue")
    for contract, months in [(whole, 12), (short, 11), (left, 2), (held, 12)]:
        add_cycles(contract, "2025-04", [1] * months)
    readings = add_cycles(holed, "2025-04", [1] * 12)
    bill("2026-04")
    withdraw_reading(reading=readings[5])
    bill("2026-05")
    assert gaps("2026-06-01") == {
        holed.pk: (False, True),
        short.pk: (False, True),
        unread.pk: (False, True),
        held.pk: (True, False),
    }


def test_drifted_dates_and_cycles_still_open_are_no_gap():
    contract = make_contract("ntt-ae-value", "2025-01-01")
    add_reading(contract, "2025-03-01", "2025-04-03", 1)
    add_reading(contract, "2025-04-04", "2025-04-27", 1)
    bill("2025-05")
    assert gaps("2025-05-31") == {}
    assert gaps("2025-06-01") == {contract.pk: (False, True)}


def test_days_that_a_long_reading_of_the_year_before_covers_are_no_gap():
    contract = make_contract("ntt-ae-value", "2025-03-01")
    add_reading(contract, "2025-03-01", "2025-04-30", 1)
    add_cycles(contract, "2025-05", [1])
    bill("2025-06")
    assert gaps("2025-06-10") == {}


def test_the_year_lacks_a_final_reading_from_the_end_date_however_early_in_it():
    contract = make_contract("ntt-ae-value", "2025-03-01")
    add_cycles(contract, "2025-03", [1])
    end = day("2025-04-10")
    end_with_main_contract(contract=contract, last_day=end, recorded_on=end)
    bill("2025-04")
    assert (gaps("2025-04-09"), gaps("2025-04-10")) == ({}, {contract.pk: (False, True)})
    add_reading(contract, "2025-04-01", "2025-04-10", 1)
    bill("2025-04")
    assert gaps("2025-04-10") == {}


def test_a_reading_is_awaited_from_a_week_after_the_metering_date():
    late, read = (make_contract("ntt-ae-value", metering_day=10) for _ in range(2))
    gone = make_contract("ntt-ae-value", last_day="2025-05-09", metering_day=10)
    make_contract("ntt-ae-value", "2025-06-10", metering_day=10)
    for contract, months in [(late, 1), (read, 2), (gone, 1)]:
        add_cycles(contract, "2025-04", [1] * months)
    assert list(contracts_awaiting_reading(as_of=day("2025-06-16"))) == []
    assert list(contracts_awaiting_reading(as_of=day("2025-06-17"))) == [late]
