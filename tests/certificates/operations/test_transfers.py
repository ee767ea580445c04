import threading
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection
from django.test.utils import CaptureQueriesContext

from hikaseki.billing.operations.readings import save_reading
from hikaseki.certificates.models import (
    BankAccount,
    PaymentLine,
    Settlement,
    SettlementPayment,
    TransferFile,
)
from hikaseki.certificates.operations import transfers
from hikaseki.certificates.queries.settlement_audit import transfer_mismatches
from hikaseki.certificates.queries.settlement_status import obligations
from hikaseki.certificates.queries.settlements import open_balances
from hikaseki.certificates.rules.zengin import amounts_in
from hikaseki.contracts.models import Plan
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.core.errors import Refusal
from hikaseki.core.obligations import State
from hikaseki.notices.operations import shortfall
from tests.support.allocating import correct
from tests.support.billing import bill
from tests.support.book import make_customer
from tests.support.shortfall import (
    add_account,
    add_payer,
    allocate_with,
    notify,
    release,
    settle,
    settled_contract,
    used,
)

pytestmark = pytest.mark.usefixtures("plans")

PAY_DAY = date(2026, 8, 31)


def amounts(released):
    assert list(transfer_mismatches()) == []
    return amounts_in(bytes(released.file.content))


def balances():
    return [balance.yen for balance in open_balances(year=2025)]


def correct_usage(contract, kwh):
    reading = contract.site.readings.get()
    reading.kwh = Decimal(kwh)
    save_reading(reading=reading)
    allocate_with(0)
    settle()


def settle_uncovered():
    allocate_with(0)
    notify()
    settle()


def test_a_customer_s_sites_are_cut_to_yen_one_by_one_and_paid_in_one_record():
    customer = make_customer()
    add_account(customer=customer)
    add_payer(omits_line_breaks=True)
    for kwh in (3, 7):
        used(kwh, customer=customer)
    settle_uncovered()

    released = release()
    assert amounts(released) == [3 + 8]
    assert len(released.file.content) == 4 * 120


def test_the_same_date_gives_the_same_file_again_and_another_date_gives_none():
    settled_contract()
    first = release()
    BankAccount.objects.update(number="7654321")
    again = release()

    assert (again.is_repeat, bytes(again.file.content)) == (True, first.file.content)
    with pytest.raises(Refusal):
        release("2026-08-28")
    assert TransferFile.objects.count() == 1


def test_a_paid_file_can_be_neither_exported_again_nor_cancelled():
    settled_contract()
    file = release().file
    with pytest.raises(Refusal, match="2026-08-31"):
        transfers.mark_paid(file=file, as_of=date(2026, 8, 30))
    transfers.mark_paid(file=TransferFile.objects.get(), as_of=PAY_DAY)

    with pytest.raises(Refusal):
        release()
    with pytest.raises(Refusal):
        transfers.cancel_file(file=file, reason="誤操作")
    assert SettlementPayment.objects.get().status == "paid"


def test_a_cancelled_file_frees_its_settlements_for_another_date():
    settled_contract()
    transfers.cancel_file(file=release().file, reason="送信せず")
    assert amounts(release("2026-08-28")) == [500]


def test_a_returned_transfer_is_paid_again_and_its_old_file_is_no_longer_handed_out():
    settled_contract()
    file = release().file
    transfers.cancel_payment(payment=file.payments.get(), reason="口座解約")

    assert not file.is_usable
    assert amounts(release("2026-09-01")) == [500]
    with pytest.raises(Refusal):
        release()


def test_the_database_refuses_a_second_claim_on_a_settlement():
    settled_contract()
    payment = release().file.payments.get()
    with pytest.raises(IntegrityError):
        PaymentLine.objects.create(payment=payment, settlement=Settlement.objects.get())


def test_a_larger_shortfall_pays_only_the_difference():
    contract = settled_contract()
    release()
    correct_usage(contract, 1100)
    second = release("2026-09-01")

    assert amounts(second) == [125]
    late, other_file = second.warnings()
    assert "期限" in late
    assert "2026-08-31 #" in other_file


def test_a_smaller_shortfall_before_the_release_pays_the_new_sum_once_it_is_settled():
    settled_contract()
    allocate_with(100)
    with pytest.raises(Refusal):
        release()
    settle()
    assert amounts(release()) == [375]


def test_an_overpayment_goes_into_no_file_and_is_set_off_against_a_later_increase():
    contract = settled_contract()
    release()
    correct_usage(contract, 900)

    assert balances() == [-125]
    with pytest.raises(Refusal):
        release("2026-09-01")
    correct_usage(contract, 1200)
    assert amounts(release("2026-09-01")) == [750 - 500]


def test_a_refund_closes_an_overpayment_once():
    contract = settled_contract()
    release()
    correct_usage(contract, 600)
    refund = {
        "retailer": contract.plan.retailer,
        "customer": contract.customer,
        "year": 2025,
        "yen": -500,
        "paid_on": PAY_DAY,
        "note": "返金",
        "as_of": PAY_DAY,
    }
    transfers.record_direct_payment(**refund)

    assert balances() == list(transfer_mismatches()) == []
    with pytest.raises(Refusal):
        transfers.record_direct_payment(**refund)


def test_every_missing_account_and_unconvertible_name_is_reported_by_customer():
    payable, missing, kanji = (used(kwh).customer for kwh in (100, 200, 400))
    add_account(customer=payable)
    add_account(customer=kanji, holder_name="見本")
    add_payer()
    settle_uncovered()

    with pytest.raises(Refusal, match=f"(?s){missing.number}.*{kanji.number}.*「見本」"):
        release()
    assert not TransferFile.objects.exists()
    assert amounts(release(leave_out_blocked=True)) == [125]
    add_account(customer=missing)
    assert amounts(release(leave_out_blocked=True)) == [250]


def test_accounts_stored_before_the_field_rules_never_reach_a_file_wrong():
    settled_contract()
    BankAccount.objects.update(account_type=4, bank_name="ミホン（ギン）", branch_name="エヌ-1")
    with pytest.raises(Refusal, match=r"ntt-ae.*貯蓄預金"):
        release()

    BankAccount.objects.filter(customer=None).update(account_type=1)
    header, data, *_ = bytes(release().file.content).decode("shift_jis").split("\r\n")
    assert header[58:95] == data[1:38] == f"0001{'':15}002{'ｴﾇ-1':15}"
    assert data[42] == "4"


def test_the_retailer_needs_an_originator_code():
    settled_contract()
    BankAccount.objects.update(originator_code="")
    with pytest.raises(Refusal, match=r"ntt-ae.*委託者コード"):
        release()


@pytest.mark.parametrize("pay_date", ["2026-08-30", "2026-09-22", "2026-08-19", "2027-08-31"])
def test_a_closed_past_or_distant_date_is_refused_and_writes_no_file(pay_date, tmp_path):
    settled_contract()
    options = ["--year=2025", f"--pay-date={pay_date}", "--as-of=2026-08-20"]
    with pytest.raises(CommandError):
        call_command("export_data", "transfers", *options, f"--output={tmp_path / 'z.txt'}")
    assert not (tmp_path / "z.txt").exists()
    assert balances() == [500]


def test_a_total_other_than_the_one_approved_is_refused():
    settled_contract()
    with pytest.raises(Refusal):
        release(expected_yen=499)


def test_each_retailer_pays_from_its_own_account():
    Plan.objects.filter(code="ci-green-basic").update(shortfall_premium=Decimal("0.4"))
    contracts = [used(100), used(100, "ci-green-basic")]
    for contract in contracts:
        add_account(customer=contract.customer)
        add_payer(contract.plan.retailer.code)
    settle_uncovered()

    with pytest.raises(Refusal, match="ci-medical, ntt-ae"):
        release()
    assert [amounts(release(retailer=c.plan.retailer)) for c in contracts] == [[125], [150]]


def test_settling_and_releasing_make_no_query_per_customer():
    def queries_for(customers):
        for _ in range(customers):
            add_account(customer=used(100).customer)
        allocate_with(0)
        with CaptureQueriesContext(connection) as queries:
            notify(most_rendered=0)
            shortfall.settle(year=2025, as_of=PAY_DAY, most_rendered=0)
            transfers.mark_paid(file=release().file, as_of=PAY_DAY)
        return len(queries)

    add_payer()
    one = queries_for(1)
    assert queries_for(8) <= one


def test_the_calendar_follows_the_year_from_the_notice_to_the_payment():
    def state(as_of=date(2026, 8, 20)):
        (obligation,) = obligations(as_of=as_of)
        assert obligation.due_on == PAY_DAY
        return obligation.state

    contract = used(1000)
    add_payer()
    assert list(obligations(as_of=PAY_DAY)) == []
    notify(contract, own_estimate_kwh=1, as_of="2026-01-10")
    assert (state(date(2026, 1, 10)), state()) == (State.UPCOMING, State.BLOCKED)
    allocate_with(600)
    assert state() == State.READY
    settle()
    assert state() == State.BLOCKED
    add_account(customer=contract.customer)
    file = release().file
    assert state() == State.READY
    transfers.mark_paid(file=file, as_of=PAY_DAY)
    assert state() == State.DONE
    correct(contract, 900)
    allocate_with(0)
    assert state() == State.READY


def test_a_corrected_price_alone_puts_a_paid_year_back_on_the_calendar():
    def states():
        return [obligation.state for obligation in obligations(as_of=date(2027, 2, 1))]

    terms = settled_contract().terms.get()
    transfers.mark_paid(file=release().file, as_of=PAY_DAY)
    assert states() == []
    terms.unit_price = Decimal("1.40")
    save_terms(terms=terms)
    bill("2027-01")
    assert states() == [State.READY]
    # 400 kWh at 0.25 yen more.
    assert settle(as_of="2027-02-01").difference_yen == 100
    file = release(pay_date="2027-02-01", as_of="2027-02-01").file
    transfers.mark_paid(file=file, as_of=date(2027, 2, 1))
    assert states() == []


# SQLite runs one write at a time, so only PostgreSQL has a lock to take away.
RACES = [(True, Refusal), *([(False, IntegrityError)] if connection.vendor == "postgresql" else [])]


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("locked", "loser"), RACES)
def test_two_releases_at_once_make_one_file_even_without_the_lock(monkeypatch, locked, loser):
    settled_contract()
    together, errors, read = threading.Barrier(2, timeout=60), [], transfers.payables

    def read_together(**options):
        owed = read(**options)
        together.wait()
        return owed

    if not locked:
        monkeypatch.setattr(transfers, "lock_settlements", lambda: None)
        monkeypatch.setattr(transfers, "payables", read_together)

    def attempt(pay_date):
        try:
            together.wait()
            release(pay_date)
        except Exception as error:
            errors.append(type(error))
        finally:
            connection.close()

    threads = [threading.Thread(target=attempt, args=[day]) for day in ("2026-08-28", "2026-08-31")]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert errors == [loser]
    assert TransferFile.objects.get().total_yen == 500
