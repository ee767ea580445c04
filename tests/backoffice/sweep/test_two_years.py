"""A moving clock through fiscal 2025 and 2026, and on to the notices that close the second."""

from collections import Counter
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
import time_machine

from hikaseki.backoffice import tasks
from hikaseki.backoffice.calendar.queries import calendar
from hikaseki.backoffice.models import Sweep
from hikaseki.billing.models import Charge, Payment
from hikaseki.certificates.operations.allocation import allocate
from hikaseki.contracts.models import ContractRequest, Plan, PriceRevision
from hikaseki.contracts.operations.requests import accept_request, submit_request
from hikaseki.contracts.operations.revisions import announce_revision
from hikaseki.notices.models import Delivery, Disclosure, Notice
from hikaseki.notices.operations.shortfall import notify_shortfall, settle
from tests.support.billing import add_cycles, add_rates
from tests.support.book import day, make_contract
from tests.support.certificates import make_facility, make_lot

NTT, CI, KIWAMI, ISHIZUE = "ntt-ae-value", "ci-green-basic", "kiwami", "ishizue"
ENEOS, OKINAWA = "eneos-carbon-free", "okinawa-co2-free"

# Each notice that the terms call for: its plan, kind and year, and the first day it can go.
OWED = [
    (ENEOS, "単価のお知らせ", 2025, "2025-01-01"),
    (OKINAWA, "構成比率", 2025, "2025-03-01"),
    (ISHIZUE, "単価改定", 2025, "2025-09-15"),
    (CI, "申出への回答", 2025, "2025-09-15"),
    (ENEOS, "単価のお知らせ", 2026, "2026-01-01"),
    (OKINAWA, "構成比率", 2026, "2026-03-01"),
    *((plan, "継続通知", 2026, "2026-04-01") for plan in (NTT, KIWAMI, ISHIZUE, ENEOS, OKINAWA)),
    (NTT, "不足通知", 2025, "2026-05-29"),
    (KIWAMI, "残高証明書", 2025, "2026-06-01"),
    (NTT, "属性通知", 2025, "2026-07-01"),
    # To a customer who left during the year.
    (CI, "属性通知", 2025, "2026-07-01"),
    (OKINAWA, "構成比率", 2025, "2026-07-01"),
    (NTT, "精算通知", 2025, "2026-08-20"),
    (NTT, "単価改定", 2026, "2026-08-20"),
    # Not before its price is entered.
    (ENEOS, "単価のお知らせ", 2027, "2027-01-20"),
    (OKINAWA, "構成比率", 2027, "2027-03-01"),
    *((plan, "継続通知", 2027, "2027-04-01") for plan in (NTT, KIWAMI, ISHIZUE, ENEOS, OKINAWA)),
    # Not before its fee is paid.
    (KIWAMI, "残高証明書", 2026, "2027-06-15"),
    (NTT, "属性通知", 2026, "2027-07-01"),
    (OKINAWA, "構成比率", 2026, "2027-07-01"),
]
DAYS_DUE = {day(first) for *_notice, first in OWED}


def add_price(plan, starts_on, price):
    Plan.objects.get(code=plan).prices.create(starts_on=day(starts_on), unit_price=Decimal(price))


@pytest.fixture
def diary(plans):
    """Sets up a contract on each plan, and returns what people do, by day."""
    add_rates()
    add_price(ENEOS, "2025-04-01", "2.35")
    contracts = {plan: make_contract(plan) for plan in (NTT, CI, KIWAMI, ISHIZUE, ENEOS, OKINAWA)}
    for contract in contracts.values():
        add_cycles(contract, "2025-04", [100] * 24)
    facility = make_facility()
    for year in (2025, 2026):
        for holder in ("ennet", "datsutanso", "eneos", "okiden"):
            is_short = (holder, year) == ("ennet", 2025)
            make_lot(holder, 1500 if is_short else 2400, year=year, facility=facility)
    for year in (2025, 2026, 2027):
        disclosure = Disclosure.objects.create(plan=contracts[OKINAWA].plan, year=year)
        disclosure.planned_certificates.create(use="renewable", source_type="solar", percent=100)

    def cancel(today):
        request = ContractRequest(contract=contracts[CI], kind="cancellation", requested_on=today)
        accept_request(request=submit_request(request=request), answered_on=today)

    def revise(today):
        revision = PriceRevision(
            plan=contracts[NTT].plan,
            ground="procurement_cost",
            notified_on=today,
            starts_on=date(2026, 11, 1),
            unit_price=Decimal("1.30"),
        )
        announce_revision(revision=revision)

    def confirm(today):
        allocate(year=today.year - 1, as_of=today, confirm=True)

    def pay(today):
        customer = contracts[KIWAMI].customer
        Payment.objects.create(
            customer=customer, plan_year=today.year - 1, paid_on=today, yen=11_000
        )

    return {
        day("2025-09-15"): [cancel, lambda today: add_price(ISHIZUE, "2025-11-01", "1.45")],
        day("2025-12-31"): [lambda today: add_price(ENEOS, "2026-04-01", "2.50")],
        day("2026-05-29"): [
            confirm,
            pay,
            lambda today: notify_shortfall(year=2025, ground="procurement", as_of=today),
        ],
        day("2026-08-20"): [revise, lambda today: settle(year=2025, as_of=today)],
        day("2027-01-20"): [lambda today: add_price(ENEOS, "2027-04-01", "2.60")],
        day("2027-05-29"): [confirm],
        day("2027-06-15"): [pay],
    }


def walk(diary, sweep_days, *, deliveries=1):
    """At five past midnight in Japan, when it is still yesterday in UTC."""
    for today in sorted({*diary, *sweep_days}):
        with time_machine.travel(datetime.combine(today, time(0, 5), ZoneInfo("Asia/Tokyo"))):
            for act in diary.get(today, []):
                act(today)
            for _ in range(deliveries if today in sweep_days else 0):
                tasks.sweep.delay()
            assert not Sweep.objects.filter(failure_count__gt=0).values("job_outcomes").first()


def issued():
    return sorted(
        (notice.plan.code, notice.japanese_kind, notice.year, str(notice.issued_on))
        for notice in Notice.objects.select_related("plan")
    )


def assert_each_notice_went_once(mailoutbox):
    assert Counter(notice[:3] for notice in issued()) == Counter(notice[:3] for notice in OWED)
    assert set(Notice.objects.values_list("version", flat=True)) == {1}
    assert Delivery.objects.count() == len(mailoutbox) == len(OWED)
    # Five contracts for 24 cycles, one for nine, and two yearly fees.
    assert Charge.objects.count() == 5 * 24 + 9 + 2
    assert [
        each.key
        for each in calendar(as_of=date(2027, 8, 1))
        if each.key.startswith("notice:") and each.is_overdue(date(2027, 8, 1))
    ] == []


def test_each_notice_goes_once_on_the_first_day_that_it_can(diary, mailoutbox):
    eves = {due - timedelta(days=1) for due in DAYS_DUE}
    walk(diary, DAYS_DUE | eves | {date(2027, 1, 1), date(2027, 6, 1), date(2027, 8, 1)})

    assert issued() == sorted(OWED)
    assert_each_notice_went_once(mailoutbox)


def test_a_scheduler_that_is_off_for_a_week_whenever_one_is_due_loses_none(diary, mailoutbox):
    walk(
        diary, {due + timedelta(days=7) for due in DAYS_DUE} | {date(2026, 5, 1), date(2027, 5, 1)}
    )
    assert_each_notice_went_once(mailoutbox)


def test_a_task_that_is_always_delivered_twice_doubles_none(diary, mailoutbox):
    walk(diary, DAYS_DUE, deliveries=2)

    assert issued() == sorted(OWED)
    assert_each_notice_went_once(mailoutbox)
