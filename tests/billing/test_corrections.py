from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from hikaseki.billing.models import Charge, Hold, LossRate, ReadingCorrection, TradingFee
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.contracts.operations.contracts import save_contract, save_site, save_terms
from hikaseki.core.issued import IssuedRecordError
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def billed():
    """April and May at 100 kWh and 1.15 yen, both billed."""
    contract = make_contract("ntt-ae-value")
    readings = add_cycles(contract, "2025-04", [100, 100])
    bill("2025-06")
    return contract, readings


def corrections(contract, month="2025-07"):
    before = len(ledger(contract))
    bill(month)
    assert list(charge_mismatches()) == []
    return ledger(contract)[before:]


def test_a_corrected_reading_is_reversed_and_charged_again_each_time(billed):
    contract, (april, _) = billed
    april.kwh = 200
    save_reading(reading=april)
    assert corrections(contract) == ["-115.00", "230.00"]
    april.kwh = 100
    save_reading(reading=april)
    assert corrections(contract) == ["-230.00", "115.00"]
    assert corrections(contract) == []
    assert [(row.old_kwh, row.new_kwh) for row in ReadingCorrection.objects.order_by("pk")] == [
        (100, 200),
        (200, 100),
    ]


def test_a_correction_that_rounds_away_posts_nothing(billed):
    contract, (april, _) = billed
    april.kwh = Decimal("100.4")
    save_reading(reading=april)
    assert corrections(contract) == []


def test_a_withdrawn_reading_is_only_reversed_and_can_come_back(billed):
    contract, (april, _) = billed
    withdraw_reading(reading=april)
    assert corrections(contract) == ["-115.00"]
    add_reading(contract, "2025-04-01", "2025-04-30", 10)
    assert corrections(contract) == ["11.50"]


def test_a_back_dated_end_takes_back_the_days_after_it(billed):
    contract, _ = billed
    contract.last_day = day("2025-04-15")
    save_contract(contract=contract)
    assert corrections(contract) == ["-115.00", "57.50", "-115.00"]
    contract.last_day = None
    save_contract(contract=contract)
    assert corrections(contract) == ["-57.50", "115.00", "115.00"]


def test_a_later_start_takes_back_the_days_before_it(billed):
    contract, _ = billed
    contract.first_day = day("2025-04-16")
    save_contract(contract=contract)
    assert corrections(contract) == ["-115.00", "57.50"]


def test_a_corrected_price_reprices_its_whole_version(billed):
    contract, _ = billed
    terms = contract.terms.get()
    terms.unit_price = 2
    save_terms(terms=terms)
    assert corrections(contract) == ["-115.00", "200.00", "-115.00", "200.00"]


def test_a_contract_entered_late_is_billed_for_readings_already_there():
    earlier = make_contract("ntt-ae-value", "2025-01-01", "2025-03-31")
    add_cycles(earlier, "2025-04", [100, 200])
    bill("2025-06")
    later = make_contract("ntt-ae-value", site=earlier.site)
    assert corrections(later, "2025-05") == ["115.00"]
    assert corrections(later, "2025-06") == ["230.00"]


def test_a_run_for_an_earlier_month_keeps_later_charges(billed):
    contract, (april, _) = billed
    april.kwh = 0
    save_reading(reading=april)
    assert corrections(contract, "2025-04") == ["-115.00", "0.00"]


def test_a_run_for_an_earlier_month_leaves_a_late_reading_to_its_own_month():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-06", [100])
    bill("2025-07")
    add_cycles(contract, "2025-04", [10, 20])
    assert corrections(contract, "2025-05") == ["11.50"]
    assert corrections(contract, "2025-06") == ["23.00"]


def test_released_readings_are_charged_no_earlier_than_the_month_they_were_read():
    contract = make_contract("ishizue")
    add_cycles(contract, "2025-04", [100, 200, 300])
    assert bill("2025-07").hold_count == 3
    add_rates()
    assert corrections(contract, "2025-05") == ["143.00"]
    assert corrections(contract, "2025-06") == ["286.00"]
    assert corrections(contract, "2025-07") == ["429.00"]
    assert not Hold.objects.exists()


def test_a_run_for_an_earlier_month_posts_a_reversal_with_its_replacement(billed):
    contract, _ = billed
    contract.first_day = day("2025-04-16")
    save_contract(contract=contract)
    assert corrections(contract, "2025-04") == ["-115.00", "57.50"]


def test_a_corrected_voltage_takes_the_other_loss_rate():
    add_rates(loss="20")
    LossRate.objects.create(area="03", voltage="extra_high", starts_on=day("2020-04-01"), percent=0)
    contract = make_contract("kiwami")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    contract.site.voltage = "extra_high"
    save_site(site=contract.site)
    assert corrections(contract) == ["-550.00", "440.00"]


def test_a_changed_rate_corrects_only_what_it_touches():
    add_rates(loss="0")
    contract, untouched = make_contract("kiwami"), make_contract("ishizue")
    for each in (contract, untouched):
        add_cycles(each, "2025-04", [100, 100])
    bill("2025-06")
    LossRate.objects.create(area="03", voltage="high", starts_on=day("2025-05-01"), percent=20)
    assert corrections(contract) == ["-440.00", "550.00"]
    assert ledger(untouched) == ["143.00", "143.00"]


def test_a_missing_rate_holds_one_contract_until_it_is_entered():
    held, other = make_contract("ishizue"), make_contract("ntt-ae-value")
    for each in (held, other):
        add_cycles(each, "2025-04", [100])
    result = bill("2025-05")
    assert (ledger(held), ledger(other)) == ([], ["115.00"])
    assert [hold.message for hold in result.holds] == ["2025年度の売買手数料が登録されていません。"]
    assert bill("2025-06").hold_count == 1

    TradingFee.objects.create(fiscal_year=2025, unit_fee=0)
    assert corrections(held) == ["143.00"]
    assert not Hold.objects.exists()


def test_deleting_a_rate_holds_the_reading_and_leaves_its_charge():
    add_rates()
    contract = make_contract("ishizue")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    TradingFee.objects.all().delete()
    assert corrections(contract) == []
    assert Hold.objects.count() == 1


def test_a_contract_with_no_price_yet_is_held():
    contract = make_contract("ntt-ae-value", unit_price=None)
    add_cycles(contract, "2025-04", [100])
    assert [hold.reason for hold in bill("2025-05").holds] == ["no_contract_price"]


def test_an_absurd_amount_is_held():
    contract = make_contract("ntt-ae-value", unit_price="999999")
    add_cycles(contract, "2025-04", [9_999_999_999])
    assert [hold.reason for hold in bill("2025-05").holds] == ["amount_too_large"]


def test_a_charge_cannot_be_edited_or_deleted(billed):
    charge = Charge.objects.first()
    for attempt in (charge.save, charge.delete, Charge.objects.all().delete):
        with pytest.raises(IssuedRecordError):
            attempt()


@pytest.mark.parametrize("sequence", [0, 2])
def test_the_database_refuses_a_second_live_charge(billed, sequence):
    twin = Charge.objects.first()
    twin.pk, twin.sequence, twin._state.adding = None, sequence, True
    with pytest.raises(IntegrityError), transaction.atomic():
        twin.save()
