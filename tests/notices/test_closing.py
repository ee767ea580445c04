"""A short year is decided, and every shortfall notice gets its final notice."""

import pytest
from django.core.management import CommandError, call_command
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.backoffice.calendar.queries import calendar
from hikaseki.backoffice.queries.year_end import year_end
from hikaseki.certificates.models import DecisionNotToNotify, Settlement
from hikaseki.contracts.models import Contract
from hikaseki.core.obligations import State
from hikaseki.notices.models import Notice
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.billing import add_cycles
from tests.support.book import day, make_customer
from tests.support.certificates import allocate
from tests.support.notices import sweep, text_of
from tests.support.shortfall import notify, settle
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")

YEAR = [1000] * 12


def final_notices():
    return [text_of(notice) for notice in Notice.objects.filter(kind="settlement").order_by("pk")]


def lines(key, as_of="2026-07-01"):
    return [each for each in calendar(as_of=day(as_of)) if each.key.startswith(key)]


def notified_and_then_covered(*kwhs):
    contract = billed_contract("C1", *kwhs)
    allocate(as_of="2026-04-10", confirm=False)
    notify(as_of="2026-04-10")
    tracked("L1", 12_000)
    allocate()
    return contract


@pytest.mark.parametrize("close", [settle, sweep])
def test_a_shortfall_that_was_bought_in_is_closed_once_as_nil(close):
    notified_and_then_covered(*YEAR)
    assert lines("shortfall-settlement")[0].state == State.READY
    close("2026-07-02")
    assert len(final_notices()) == 1
    settle("2026-07-03")
    sweep("2026-09-01")

    (text,) = final_notices()
    assert "不足量0kWh精算金（税込）0円" in text
    assert "不足は解消" in text
    assert not Settlement.objects.exists()
    assert lines("shortfall-settlement")[0].state == State.DONE


def test_the_sweep_does_not_call_it_nil_while_a_reading_is_missing():
    contract = notified_and_then_covered(*YEAR[:11])
    sweep("2026-08-30")
    assert final_notices() == []
    assert "検針値が未着" in lines("notice:settlement", "2026-08-30")[0].blocked_by
    add_cycles(contract, "2026-03", [0])
    call_command("run_due_jobs", "--as-of=2026-08-30")
    assert len(final_notices()) == 1


def test_settle_goes_ahead_of_a_missing_reading_and_names_its_days():
    notified_and_then_covered(*YEAR[:11])
    sweep("2026-07-01")
    settle("2026-07-02")
    assert "C1：2026年3月1日～2026年3月31日" in final_notices()[0]
    assert lines("notice:settlement") == []


def test_a_shortfall_that_comes_back_is_settled_in_a_second_version():
    contract = notified_and_then_covered(*YEAR)
    settle()
    correct(contract, 1400)
    allocate(as_of="2026-06-20")
    sweep("2026-07-01")
    assert len(final_notices()) == 1
    settle("2026-07-02")
    assert "不足量400kWh精算金（税込）500円" in final_notices()[1]


def test_the_sweep_leaves_a_customer_with_something_to_be_paid_to_settle():
    customer = make_customer()
    short, opted_out = (billed_contract(n, *YEAR, customer=customer) for n in ("C1", "C2"))
    allocate()
    notify(short, opted_out)
    Contract.objects.filter(number="C2").update(opts_out_of_settlement=True)
    sweep("2026-07-01")
    assert final_notices() == []

    settle()
    (text,) = final_notices()
    assert "精算金（税込）15,000円" in text
    assert "C2は、個別の合意により精算の対象外です" in text


def test_a_notice_repeated_after_the_settlement_is_closed_again():
    billed_contract("C1", *YEAR)
    allocate()
    notify()
    settle()
    notify(ground="demand", as_of="2026-06-20")
    assert settle("2026-06-21").new == []
    assert len(final_notices()) == 2


def test_a_voided_contract_is_closed_without_an_allocation():
    contract = billed_contract("C1", *YEAR)
    notify(contract, own_estimate_kwh=500)
    call_command("void_contract", "C1", "--reason=二重登録")
    settle()
    assert "精算金（税込）0円" in final_notices()[0]


def test_a_short_year_asks_for_the_decision_until_each_contract_has_one():
    notified, left = billed_contract("C1", *YEAR), billed_contract("C2", *YEAR)
    billed_contract("C3", *YEAR, opts_out_of_settlement=True)
    billed_contract("C4", *YEAR, plan="ci-green-basic")
    allocate()
    (line,) = lines("shortfall-decision")
    assert (line.state, line.count) == (State.READY, 2)
    notify(notified)
    assert year_end(year=2025, as_of=day("2026-07-01")).undecided == 1

    with pytest.raises(CommandError, match="C1"):
        call_command("decide_not_to_notify", "2025", "--reason=第6条による", "--contract=C1")
    with pytest.raises(CommandError):
        call_command("decide_not_to_notify", "2025", "--reason= ")
    for _ in range(2):
        call_command("decide_not_to_notify", "2025", "--reason=第6条による")
    assert DecisionNotToNotify.objects.get().contract == left
    assert lines("shortfall-decision") == []

    correct(left, 1001)
    allocate(as_of="2026-06-20")
    assert lines("shortfall-decision")[0].count == 1


def test_staff_record_the_decision_and_see_it_on_the_year_s_page():
    billed_contract("C1", *YEAR)
    allocate()
    manager = make_staff(roles.CERTIFICATE_MANAGER)
    page = signed_in(manager).post(
        reverse("admin:decide_not_to_notify") + "?year=2025",
        {"contracts": "C1", "reason": "事由に該当しない"},
        follow=True,
    )
    assert "事由に該当しない" in page.text
    assert DecisionNotToNotify.objects.get().decided_by == manager
    assert not Notice.objects.exists()
