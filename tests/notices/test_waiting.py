"""A notice that reports a year waits for final figures, and then goes as provisional."""

import pytest
from django.core import mail
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hikaseki.backoffice import roles
from hikaseki.backoffice.calendar.queries import calendar
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import Payment
from hikaseki.certificates.operations.stock import save_facility
from hikaseki.contracts.models import Suspension
from hikaseki.core import clock
from hikaseki.core.obligations import State
from hikaseki.notices.models import Notice, QueuedBasis, WaitingSubject
from hikaseki.notices.operations import queueing
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.billing import add_cycles, add_rates, add_reading, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot, withdraw
from tests.support.notices import sweep, text_of
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")

YEAR = [1000] * 12


def issued(contract=None, kind="attributes"):
    notices = Notice.objects.filter(kind=kind).order_by("pk")
    return list(notices.filter(customer=contract.customer) if contract else notices)


def line(as_of, what="2025年度の属性通知"):
    (found,) = (each for each in calendar(as_of=day(as_of)) if each.what == what)
    return found


def without_autumn(number="C1"):
    contract = billed_contract(number, *YEAR[:4])
    add_cycles(contract, "2025-11", YEAR[:5])
    bill("2026-04")
    return contract


def test_a_year_allocated_only_in_december_waits_and_then_reports_all_its_kwh():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", YEAR)
    tracked("L1", 50_000)
    run_due_jobs(as_of=day("2025-12-05"))
    allocate(as_of="2025-12-05")
    run_due_jobs(as_of=day("2026-07-01"))
    assert issued() == []

    run_due_jobs(as_of=day("2026-07-24"))
    assert "2025年12月1日～2026年3月31日最新の内容" in text_of(issued()[0])
    assert "暫定版です" in mail.outbox[-1].body
    allocate(as_of="2026-07-25")
    sweep("2026-07-25")
    assert "環境価値電力量12,000kWh" in text_of(issued()[1])


def test_a_missing_reading_holds_up_one_customer_until_a_week_before_the_deadline():
    late, whole = without_autumn(), billed_contract("C2", *YEAR)
    tracked("L1", 50_000)
    allocate()
    sweep("2026-07-01")
    sweep("2026-07-23")
    assert [notice.customer for notice in issued()] == [whole.customer]
    waiting = line("2026-07-23")
    assert (waiting.state, waiting.count) == (State.BLOCKED, 1)
    assert "検針値が未着 (1)" in waiting.blocked_by
    assert "2026-07-24" in waiting.blocked_by

    sweep("2026-07-24")
    sweep("2026-07-25")
    (provisional,) = issued(late)
    assert provisional.title.startswith("【暫定】")
    assert "2025年8月1日～2025年10月31日検針値がまだ届いていません" in text_of(provisional)
    assert "9,000kWh" in text_of(provisional)
    assert line("2026-07-25").state == State.BLOCKED


def test_a_final_notice_follows_even_when_the_figures_turn_out_the_same():
    contract = without_autumn()
    tracked("L1", 50_000)
    allocate()
    sweep("2026-07-24")
    add_cycles(contract, "2025-08", [0, 0, 0])
    sweep("2026-07-24")
    sweep("2026-07-25")

    provisional, final = issued()
    assert final.replaces == provisional
    assert "確定版" in text_of(final)
    assert not any(word in text_of(final) for word in ("暫定", "訂正"))
    assert line("2026-07-25").state == State.DONE


def test_the_days_before_the_deadline_are_a_setting(settings):
    settings.HIKASEKI_PROVISIONAL_DAYS = 30
    without_autumn()
    allocate()
    sweep("2026-07-01")
    assert issued()[0].is_provisional


def test_months_from_before_the_first_imported_reading_are_named():
    contract = make_contract("ntt-ae-value", "2023-04-01")
    add_cycles(contract, "2025-12", [10_000] * 4)
    bill("2026-04")
    tracked("L1", 120_000)
    allocate()
    sweep("2026-07-01")
    assert issued() == []
    sweep("2026-07-31")
    assert "2025年4月1日～2025年11月30日" in text_of(issued()[0])


def test_a_customer_that_the_allocation_lacks_altogether_is_not_forgotten():
    billed_contract("C1", *YEAR)
    unread, idle = make_contract("ntt-ae-value"), billed_contract("C2", *[0] * 12)
    allocate()
    sweep("2026-07-24")
    text = text_of(*issued(unread))
    assert "2025年4月1日～2026年3月31日検針値がまだ" in text
    assert "なくなりました" not in text
    assert issued(idle) == []


def test_drifted_dates_and_suspended_days_lack_nothing():
    contract = make_contract("ntt-ae-value", "2025-01-01")
    add_reading(contract, "2025-04-04", "2025-04-30", 900)
    add_cycles(contract, "2025-06", YEAR[:9])
    add_reading(contract, "2026-03-01", "2026-03-27", 900)
    may = {"first_day": day("2025-05-01"), "last_day": day("2025-05-31")}
    Suspension.objects.create(plan=contract.plan, contract=contract, **may)
    bill("2026-04")
    allocate()
    sweep("2026-07-01")
    assert not issued()[0].is_provisional


def test_a_held_reading_is_named_by_its_days():
    billed_contract("C1", *YEAR[:11], 9_000_000)
    allocate()
    sweep("2026-07-01")
    assert "保留中 (1)" in line("2026-07-01").blocked_by
    sweep("2026-07-24")
    assert "2026年3月1日～2026年3月31日この期間の検針値または料金を確認" in text_of(issued()[0])


def test_a_correction_that_is_not_billed_yet_holds_the_notice_until_it_is_taken_back():
    contract = billed_contract("C1", *YEAR)
    allocate()
    correct(contract, 1500, billed=False)
    sweep("2026-07-01")
    assert issued() == []
    correct(contract, 1000, billed=False)
    sweep("2026-07-01")
    assert not issued()[0].is_provisional


def test_new_stock_holds_up_only_a_short_customer_whom_it_could_cover():
    covered = billed_contract("C1", *YEAR, facility_code="NAMED")
    short = billed_contract("C2", *YEAR)
    make_lot("ennet", 12_000, facility=make_facility("NAMED"))
    allocate()
    make_lot("ennet", 12_000, expires_on="2026-12-31")
    sweep("2026-07-01")
    assert [notice.customer for notice in issued()] == [covered.customer]
    allocate(as_of="2026-07-02")
    sweep("2026-07-02")
    assert "不足" not in text_of(*issued(short))


def test_a_provisional_notice_cites_no_withdrawn_lot():
    billed_contract("C1", *YEAR)
    tracked("REAL", 6000)
    phantom = tracked("PHANTOM", 6000)
    allocate()
    withdraw(phantom)
    sweep("2026-07-01")
    assert issued() == []
    sweep("2026-07-24")
    text = text_of(issued()[0])
    assert "不足量6,000kWh" in text
    assert "PHANTOM" not in text


def test_a_corrected_facility_holds_up_those_who_have_its_certificates():
    billed_contract("C1", *YEAR)
    facility = tracked("L1", 12_000).facility
    allocate()
    facility.name = "正しい発電所名"
    save_facility(facility=facility)
    sweep("2026-07-01")
    assert issued() == []


def test_a_final_notice_is_never_replaced_by_a_provisional_one_for_want_of_an_allocation():
    contract = billed_contract("C1", *YEAR)
    lot = tracked("L1", 12_000)
    allocate()
    sweep("2026-07-01")
    withdraw(lot)
    correct(contract, 1500)
    QueuedBasis.objects.all().delete()
    sweep("2026-07-30")
    assert len(issued()) == 1


def test_a_paid_balance_certificate_waits_until_23_june():
    add_rates()
    contract = make_contract("kiwami", "2026-02-01")
    add_cycles(contract, "2026-03", [1000])
    bill("2026-04")
    tracked("L1", 5000, holder="datsutanso")
    allocate(as_of="2026-05-25", holder="datsutanso")
    paid = {"plan_year": 2025, "paid_on": day("2026-05-01"), "yen": 11_000}
    Payment.objects.create(customer=contract.customer, **paid)
    sweep("2026-06-22")
    waiting = line("2026-06-22", "2025年度の残高証明書")
    assert (waiting.state, waiting.count) == (State.BLOCKED, 1)

    sweep("2026-06-23")
    add_cycles(contract, "2026-02", [500])
    bill("2026-06")
    sweep("2026-06-24")
    allocate(as_of="2026-06-25", holder="datsutanso")
    sweep("2026-06-25")
    provisional, final = issued(kind="balance_certificate")
    assert "2026年2月1日～2026年2月28日" in text_of(provisional)
    assert "1,500kWh" in text_of(final)
    assert not WaitingSubject.objects.exists()


def test_actual_shares_wait_for_the_allocation_and_the_public_page_says_so(client):
    contract = billed_contract("C1", *YEAR, plan="okinawa-co2-free")
    tracked("L1", 50_000, holder="okiden")
    allocate(holder="okiden")
    correct(contract, 1500)
    run_due_jobs(as_of=day("2026-07-23"))
    assert issued(kind="composition") == []
    assert "実績値（暫定）" in client.get("/plans/okinawa-co2-free/2025/").text

    sweep("2026-07-24")
    correct(contract, 1000, billed=False)
    run_due_jobs(as_of=day("2026-07-25"))
    assert [notice.is_provisional for notice in issued(kind="composition")] == [True, False]
    assert "暫定" not in client.get("/plans/okinawa-co2-free/2025/").text


def test_when_many_wait_an_idle_sweep_looks_at_them_once_a_day(monkeypatch):
    def reads_readings(as_of):
        with CaptureQueriesContext(connection) as queries:
            sweep(as_of)
        return any("billing_reading" in query["sql"] for query in queries)

    monkeypatch.setattr(queueing, "CHUNK", 1)
    without_autumn("C1"), without_autumn("C2")
    allocate()
    sweep("2026-07-01")
    days = ["2026-07-02", "2026-07-02", "2026-07-03"]
    assert [reads_readings(each) for each in days] == [True, False, True]


def test_the_calendar_leads_to_a_page_of_who_waits_and_why(monkeypatch):
    monkeypatch.setattr(clock, "today", lambda: day("2026-07-02"))
    contract = without_autumn()
    allocate()
    sweep("2026-07-01")
    client, link = signed_in(make_staff(roles.VIEWER)), line("2026-07-02").link

    assert "検針値が未着 (1)" in client.get("/admin/notices/due/").text
    assert contract.customer.name in client.get(link).text
    assert client.get(f"{link}&subject={contract.customer_id}")["Content-Type"] == "application/pdf"
