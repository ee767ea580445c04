from decimal import Decimal

import pytest

from hikaseki.contracts.models import Plan, PlanPrice
from hikaseki.core.obligations import State
from hikaseki.notices.models import Notice
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.notices.queries.notices import public_notices
from hikaseki.notices.queries.obligations import obligations
from tests.support.book import day, make_contract
from tests.support.notices import sweep, text_of

pytestmark = pytest.mark.usefixtures("plans")
PLAN = "eneos-carbon-free"


def set_price(year, price):
    PlanPrice.objects.update_or_create(
        plan=Plan.objects.get(code=PLAN),
        starts_on=day(f"{year}-04-01"),
        defaults={"unit_price": Decimal(price)},
    )


def announcements():
    return Notice.objects.filter(kind="price_announcement").order_by("pk")


def recipients():
    return {row.customer for row in announcements().last().deliveries.all()}


def calendar_line(as_of):
    lines = obligations(as_of=day(as_of))
    return next(line for line in lines if line.what == "2026年度の単価のお知らせ")


def test_one_public_document_goes_in_january_to_every_current_customer_of_the_plan(mailoutbox):
    current = {make_contract(PLAN).customer for _ in range(2)}
    make_contract(PLAN, last_day="2025-11-30")
    make_contract("ishizue")
    set_price(2025, "2.35")
    set_price(2026, "2.50")
    sweep("2025-12-31")
    assert not announcements()
    sweep("2026-01-01")
    sweep("2026-01-02")
    (notice,) = announcements()
    assert (notice.year, recipients()) == (2026, current)
    assert notice in public_notices()
    assert "2026年度の料金単価1kWhにつき2.50円（税込）" in text_of(notice)
    assert "2026年4月1日～2027年3月31日" in text_of(notice)
    assert calendar_line("2026-01-03").state == State.DONE
    send_due_mail(as_of=day("2026-01-02"))
    assert "2.50円" in mailoutbox[0].body


@pytest.mark.parametrize("joins_on", ["2026-01-05", "2026-09-01"])
def test_a_later_joiner_gets_the_same_document(joins_on):
    set_price(2026, "2.50")
    sweep("2026-01-05")
    joiner = make_contract(PLAN, joins_on)
    sweep(joins_on)
    assert (announcements().count(), recipients()) == (1, {joiner.customer})


def test_without_a_price_nothing_is_invented_and_staff_are_warned_from_december():
    make_contract(PLAN)
    set_price(2025, "2.35")
    assert not calendar_line("2025-11-30").is_near(day("2025-11-30"))
    line = calendar_line("2025-12-01")
    assert line.is_near(day("2025-12-01"))
    assert (line.state, line.due_on) == (State.BLOCKED, day("2026-01-31"))
    sweep("2026-01-20")
    assert not announcements()
    assert calendar_line("2026-04-10").is_overdue(day("2026-04-10"))
    set_price(2026, "2.50")
    sweep("2026-04-10")
    assert announcements().get().year == 2026


def test_a_corrected_price_is_announced_as_a_second_version():
    customer = make_contract(PLAN).customer
    set_price(2026, "25.0")
    sweep("2026-01-05")
    set_price(2026, "2.50")
    sweep("2026-01-05")
    first, second = announcements()
    assert (second.replaces, recipients()) == (first, {customer})
    assert list(public_notices().filter(kind=first.kind)) == [second]


def test_a_late_announcement_reaches_those_who_just_left_but_not_those_long_gone():
    make_contract(PLAN, last_day="2026-01-31")
    just_left = make_contract(PLAN, last_day="2026-02-28")
    set_price(2026, "2.50")
    sweep("2026-03-07")
    assert recipients() == {just_left.customer}
