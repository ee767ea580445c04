"""Allocating again after lots have expired, notices have begun or a shortfall has been paid."""

from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from hikaseki.backoffice import roles
from hikaseki.certificates.models import Allocation, Lot, SettlementPayment
from hikaseki.certificates.operations.allocation import confirm_allocation, draft_allocation
from hikaseki.certificates.operations.transfers import cancel_payment
from hikaseki.certificates.queries._lots import undercut_years
from hikaseki.certificates.queries.audit import allocation_mismatches
from hikaseki.certificates.queries.obligations import obligations
from hikaseki.core.errors import Refusal
from hikaseki.notices.models import Notice
from tests.certificates.operations.test_allocation import JUNE, edit, reasons, rename
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.book import day
from tests.support.certificates import allocate, lines, make_lot, withdraw
from tests.support.notices import sweep
from tests.support.sample import import_text
from tests.support.shortfall import add_account, add_payer, notify, release, settle
from tests.support.users import make_staff

pytestmark = pytest.mark.usefixtures("plans", "english")


def command(as_of, *flags):
    output = StringIO()
    call_command("allocate", "2025", "--holder=ennet", f"--as-of={as_of}", *flags, stdout=output)
    return output.getvalue()


def current():
    assert list(allocation_mismatches()) == []
    return Allocation.objects.current().get(year=2025)


def april_only(number, kwh):
    return billed_contract(number, kwh, last_day="2025-04-30")


def corrected_customers():
    corrections = Notice.objects.filter(version__gt=1, kind="attributes")
    return sorted(corrections.values_list("customer__contracts__number", flat=True))


@pytest.mark.parametrize("is_told", [False, True])
@pytest.mark.parametrize("lowered_to", [100, 0])
def test_kwh_wrongly_released_after_the_expiry_come_back_and_no_more(is_told, lowered_to):
    contract, other = april_only("A", 1000), april_only("B", 500)
    tracked("L", 5000)
    allocate()
    if is_told:
        sweep("2026-07-01")
    correct(contract, lowered_to)
    correct(other, 800)
    assert allocate(as_of="2026-07-10").covered_kwh == lowered_to + 500
    correct(contract, 1200)
    allocate(as_of="2026-07-11")
    assert lines(current()) == [("A", "L", "promised", 1000), ("B", "L", "promised", 500)]
    assert allocate(as_of="2026-07-12").version == 3


def test_what_was_released_before_the_expiry_does_not_come_back():
    contract = april_only("A", 1000)
    tracked("L", 5000)
    allocate()
    correct(contract, 400)
    allocate(as_of="2026-06-30")
    correct(contract, 1000)
    assert allocate(as_of="2026-07-01").covered_kwh == 400


def test_a_version_cannot_be_dated_before_the_one_that_it_replaces():
    contract = april_only("A", 100)
    tracked("L", 500)
    allocate()
    correct(contract, 200)
    with pytest.raises(CommandError, match="is dated 2026-06-10"):
        command("2026-06-09")
    with pytest.raises(Refusal, match="is dated 2026-06-10"):
        confirm_allocation(allocation=allocate(confirm=False), as_of=day("2026-06-09"))


def test_an_allocation_made_in_time_is_recorded_late_and_the_lot_keeps_its_expiry():
    contract, lot = april_only("A", 100), tracked("L", 500)
    assert "(500 kWh) expired by 2026-06-30" in command("2026-07-05", "--confirm")
    command("2026-07-06", "--confirm", "--made-on=2026-06-25", "--reason=入力漏れ")
    version = current()
    assert (version.covered_kwh, version.late_reason) == (100, "入力漏れ")
    assert (version.made_on, version.confirmed_on) == (day("2026-06-25"), day("2026-07-06"))
    assert (Lot.objects.get().expires_on, reasons(version)) == (day("2026-06-30"), "")
    for kwh, covered in [(10, 10), (300, 100)]:
        correct(contract, kwh)
        assert allocate(as_of="2026-07-10").covered_kwh == covered
    edit(lot, acquired_on=day("2025-10-01"))


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        (["--made-on=2026-06-25"], "Give both"),
        (["--reason=x"], "Give both"),
        (["--made-on=2026-07-02", "--reason=x"], "No lot"),
        (["--made-on=2025-06-25", "--reason=x"], "No lot"),
        (["--made-on=2026-06-09", "--reason=x"], "is dated 2026-06-10"),
    ],
)
def test_a_late_record_needs_a_reason_and_a_day_on_which_it_could_have_been_made(flags, problem):
    april_only("A", 100)
    tracked("L", 500)
    allocate()
    with pytest.raises(CommandError, match=problem):
        command("2026-07-05", *flags)


@pytest.fixture
def told():
    """Four customers, told on 1 July of 80% certificates, 10% J-credits and 10% short."""
    contracts = [april_only(number, 10_000) for number in "ABCD"]
    tracked("L", 32_000)
    make_lot("ennet", 4_000, "j_credit", number="J")
    allocate()
    sweep("2026-07-01")
    return contracts


def test_once_notices_have_begun_one_correction_corrects_one_customer(told):
    before = lines(current())
    correct(told[0], 10_500)
    assert "this version corrects: 1" in command("2026-07-10", "--confirm")
    assert lines(current()) == before
    sweep("2026-07-11")
    assert corrected_customers() == ["A"]


def test_a_rebalancing_says_first_how_many_notices_it_corrects_and_then_stays(told):
    correct(told[0], 10_500)
    allocate(as_of="2026-07-10")
    sweep("2026-07-10")
    assert "this version corrects: 4" in command("2026-07-11", "--rebalance")
    assert current().version == 2
    command("2026-07-11", "--rebalance", "--confirm")
    assert "nothing would change" in command("2026-07-12")
    sweep("2026-07-12")
    assert corrected_customers() == ["A", "A", "B", "C", "D"]


def test_new_stock_goes_to_those_who_are_short_and_then_to_nobody(told):
    before = lines(current())
    tracked("NEW", 4_000, expires_on=day("2026-12-31"))
    assert "Lots" in reasons(current(), "2026-07-10")
    allocate(as_of="2026-07-10")
    assert lines(current()) == sorted(before + [(c, "NEW", "promised", 1000) for c in "ABCD"])
    tracked("SPARE", 5, expires_on=day("2026-12-31"))
    assert reasons(current(), "2026-07-11") == ""
    rename(Lot.objects.get(number="L").facility)
    assert "Lots" in reasons(current(), "2026-07-11")
    assert allocate(as_of="2026-07-11").moved_kwh == 0


def test_an_edit_or_a_withdrawal_says_how_many_contracts_and_notices_cite_the_lot(told):
    def counts(number):
        years = undercut_years(Lot.objects.filter(number=number))
        return [(year.contract_count, year.notice_count) for year in years]

    lot = Lot.objects.get(number="L")
    edit(lot, kwh=40_000)
    withdraw(lot, 8_000)
    assert counts("L") == []
    rename(lot.facility)
    assert (counts("L"), counts("J")) == ([(4, 4)], [])
    preview = import_text("withdrawals", "証書番号,取消日,理由\nJ,2026-07-02,取消", dry_run=True)
    assert "Contracts that have them: 4. Notices issued: 4." in preview.details["remarks"][0]


def test_a_withdrawn_lot_is_replaced_for_its_own_contract_alone():
    april_only("A", 100)
    april_only("B", 90)
    tracked("L1", 100)
    lot = tracked("L2", 90)
    allocate()
    sweep("2026-07-01")
    withdraw(lot)
    make_lot("ennet", 50, "j_credit", number="J")
    allocate(as_of="2026-07-10")
    assert lines(current()) == [("A", "L1", "promised", 100), ("B", "J", "last_resort", 50)]


def test_a_draft_made_before_the_notices_began_cannot_be_confirmed_after():
    contract = april_only("A", 100)
    make_lot("ennet", 500, "j_credit")
    allocate()
    correct(contract, 200)
    draft = allocate(confirm=False)
    sweep("2026-07-31")
    with pytest.raises(Refusal, match="notices have begun"):
        confirm_allocation(allocation=draft, as_of=day("2026-07-31"))


@pytest.fixture
def paid():
    """Short by 400 of 1,000 kWh, released to the bank, and then J-credits are bought."""
    contract = april_only("A", 1000)
    tracked("L", 600)
    add_account(customer=contract.customer)
    add_payer()
    allocate()
    notify()
    settle()
    release()
    make_lot("ennet", 5000, "j_credit", acquired_on="2026-12-01", number="J")
    return contract


@pytest.mark.parametrize("flags", [[], ["--rebalance"]])
def test_a_paid_shortfall_takes_no_more_stock_and_the_calendar_leaves_it_alone(paid, flags):
    tracked("LATE", 100, expires_on=day("2026-12-31"))
    assert not any("again" in line.what for line in obligations(as_of=day("2026-12-02")))
    assert "nothing would change" in command("2026-12-03", "--confirm", *flags)
    billed_contract("B", 5000, year=2026)
    assert allocate(2026).last_resort_kwh == 5000


def test_only_kwh_beyond_the_paid_shortfall_are_covered_and_only_while_they_last(paid):
    for kwh, covered in [(1300, 900), (1000, 600), (900, 600)]:
        correct(paid, kwh)
        assert allocate(as_of="2026-12-03").covered_kwh == covered
        assert reasons(current(), "2026-12-03") == ""


def test_a_shortfall_whose_payment_was_cancelled_takes_stock_again(paid):
    allocate(as_of="2026-12-03")
    cancel_payment(payment=SettlementPayment.objects.get(), reason="組戻し")
    assert "J-credits" in reasons(current(), "2026-12-03")
    assert allocate(as_of="2026-12-03").shortfall_kwh == 0


def test_under_four_eyes_the_drafter_cannot_confirm(settings):
    settings.HIKASEKI_FOUR_EYES = True
    holder = april_only("A", 100).plan.holder
    drafter, other = make_staff(roles.ADMINISTRATOR), make_staff(roles.APPROVER)
    draft = draft_allocation(holder=holder, year=2025, as_of=JUNE, user=drafter)
    with pytest.raises(Refusal, match="someone else"):
        confirm_allocation(allocation=draft, as_of=JUNE, user=drafter)
    assert confirm_allocation(allocation=draft, as_of=JUNE, user=other).is_current
