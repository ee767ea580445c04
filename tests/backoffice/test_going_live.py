import io
from decimal import Decimal

import pytest
from django.core import mail
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from hikaseki.backoffice.calendar.queries import calendar
from hikaseki.backoffice.roles import CLERK
from hikaseki.billing.models import BillingRun, Hold, MigratedCorrection, Reading
from hikaseki.billing.operations.runs import mark_handed_over
from hikaseki.billing.queries._go_live import go_live_of
from hikaseki.billing.queries.unpaid import unpaid_fees
from hikaseki.contracts.models import Retailer
from hikaseki.core.errors import Refusal
from hikaseki.core.models import DataImport
from hikaseki.notices.models import Notice
from hikaseki.notices.operations.outbox import send_due_mail
from tests.support.allocating import tracked
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate
from tests.support.faults import sweep_and_verify, verify_ledger
from tests.support.notices import make_notice, text_of
from tests.support.portal import as_customer, words
from tests.support.sample import exported, import_text
from tests.support.shortfall import allocate_with, notify, settle
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


def go_live(*arguments):
    output = io.StringIO()
    call_command("go_live", *arguments, stdout=output)
    return output.getvalue()


def supplied(months, plan="ntt-ae-value", since="2025-04", **fields):
    """1,000 kWh a month, which cost 1,150 yen on the first plan."""
    contract = make_contract(plan, **fields)
    add_cycles(contract, since, [1000] * months)
    return contract


def handed_over():
    """The lines of every run's file."""
    runs = BillingRun.objects.order_by("pk")
    rows = (row for run in runs for row in exported("handoff", run=run.pk))
    return [(row["開始日"], row["金額"]) for row in rows]


def correct(contract, first, last, kwh):
    head = "供給地点特定番号,開始日,終了日,使用電力量"
    import_text("usage", f"{head}\n{contract.site.supply_point},{first},{last},{kwh}\n")


def test_a_book_that_the_old_system_billed_and_notified_is_not_billed_or_mailed_again():
    for plan in ("ntt-ae-value", "kiwami", "eneos-carbon-free", "okinawa-co2-free"):
        supplied(20, plan)
    import_text("prices", "プラン,適用開始日,料金単価\neneos-carbon-free,2026-04-01,2.5\n")
    go_live("2026-12-20")
    sweep_and_verify("2026-12-20")

    rows = exported("charges")
    assert {(row["区分"], Decimal(row["金額"])) for row in rows} == {("移行済み", 0)}
    assert sum(int(row["環境価値電力量"]) for row in rows) == 80_000
    assert not Hold.objects.exists()
    assert handed_over() == []
    assert unpaid_fees(as_of=day("2026-12-20")).count == 0
    today = day("2026-12-20")
    assert [line.key for line in calendar(as_of=today) if line.is_overdue(today)] == []

    tracked("L1", 12_000)
    allocate(2025, as_of="2026-06-10")
    sweep_and_verify("2026-12-21")
    assert (Notice.objects.count(), mail.outbox) == (0, [])


def test_a_reading_read_on_the_date_is_ours_and_the_notice_covers_the_whole_year():
    supplied(12)
    go_live("2026-03-01")
    allocate_with(12_000)
    sweep_and_verify("2026-07-01")

    assert handed_over() == [("2026-02-01", "1150.00"), ("2026-03-01", "1150.00")]
    text = text_of(Notice.objects.get(title__contains="属性通知"))
    assert "12,000" in text
    assert "暫定" not in text


def test_without_its_history_a_notice_waits_and_then_names_the_days_that_it_lacks():
    supplied(4, since="2025-12")
    go_live("2025-12-20")
    allocate_with(12_000)
    sweep_and_verify("2026-07-01")
    assert not Notice.objects.filter(title__contains="属性通知").exists()

    sweep_and_verify("2026-07-24")
    text = text_of(Notice.objects.get(title__contains="属性通知"))
    assert "暫定" in text
    assert "11月30日" in text


def test_nothing_is_issued_before_a_date_in_the_future_and_what_is_still_due_goes_on_it():
    supplied(12)
    go_live("2026-07-15")
    allocate_with(6000)
    sweep_and_verify("2026-07-14")
    with pytest.raises(Refusal, match="2026-07-15"):
        notify()
    assert (Notice.objects.count(), mail.outbox) == (0, [])

    sweep_and_verify("2026-07-15")
    assert [row["種別"] for row in exported("notices")] == ["属性通知"]
    assert len(mail.outbox) == 1


def test_mail_that_is_already_in_the_outbox_waits_for_the_date():
    make_notice()
    go_live("2090-04-01")
    assert send_due_mail(as_of=day("2026-07-01")) == 0
    go_live("none")
    assert send_due_mail(as_of=day("2026-07-01")) == 1


def test_a_fee_that_fell_due_before_the_date_does_not_withhold_the_certificate():
    supplied(12, "kiwami")
    go_live("2026-05-01")
    bill("2026-05")
    tracked("L1", 12_000, holder="datsutanso")
    allocate(2025, as_of="2026-05-20", holder="datsutanso")
    sweep_and_verify("2026-06-01")

    assert handed_over() == []
    assert [row["種別"] for row in exported("notices")] == ["残高証明書"]


def test_a_fee_that_falls_due_after_the_date_is_billed_for_the_whole_year():
    add_rates()
    supplied(11, "kiwami", last_day="2026-02-28")
    go_live("2026-03-15")
    sweep_and_verify("2026-04-30")
    assert handed_over() == [("2026-03-01", "11000.00")]


def test_a_correction_changes_the_kwh_and_is_listed_instead_of_handed_over():
    contract = supplied(2)
    go_live("2025-12-01")
    bill("2025-12")
    correct(contract, "2025-04-01", "2025-04-30", 1200)
    sweep_and_verify("2025-12-10")

    assert sum(int(row["環境価値電力量"]) for row in exported("charges")) == 2200
    assert handed_over() == []
    [row] = exported("migrated-corrections")
    assert (row["開始日"], row["訂正前電力量"], row["訂正後電力量"]) == (
        "2025-04-01",
        "1000",
        "1200",
    )
    assert any("migrated-corrections" in line.key for line in calendar(as_of=day("2025-12-10")))


def test_a_settlement_prices_the_old_system_s_kwh_as_the_contract_does():
    supplied(12)
    go_live("2025-12-20")
    allocate_with(11_600)
    notify()
    settle()
    assert [row["精算金"] for row in exported("settlements")] == ["500"]  # 400 × (1.15 + 0.1)
    verify_ledger()


def test_a_settlement_waits_if_the_old_system_s_kwh_have_no_price():
    contract = supplied(12)
    contract.terms.update(unit_price=None)
    go_live("2026-05-01")
    allocate_with(11_600)
    notify()
    [held] = settle().held
    assert "12,000" in held.reason
    assert exported("settlements") == []


def test_the_portal_shows_the_old_system_s_kwh_and_no_amount_for_them():
    contract = supplied(3)
    go_live("2025-06-15")
    sweep_and_verify("2025-07-01")

    client = as_customer(contract)
    page = words(client.get(reverse("portal:usage")))
    assert "3,000" in page
    assert "1,150" in page
    assert client.get(reverse("portal:statement", args=["2025-05"])).status_code == 404


def test_a_date_set_after_billing_takes_back_what_was_not_handed_over():
    add_rates()
    supplied(13, "kiwami")
    sweep_and_verify("2026-05-01")
    assert "13" in go_live("2026-04-15")  # Twelve readings and the fee.
    verify_ledger()
    sweep_and_verify("2026-05-02")

    assert handed_over() == [("2026-04-01", "4583.33")]  # 1,000 × 4 ÷ 0.96 × 1.1
    assert sum(run.amount_sen for run in BillingRun.objects.all()) == 458_333
    assert BillingRun.objects.filter(handed_over_at=None).count() == 1
    assert sum(int(row["環境価値電力量"]) for row in exported("charges")) == 13_000
    assert exported("migrated-corrections") == []


def test_a_date_after_what_was_handed_over_is_refused():
    supplied(2)
    mark_handed_over(run=bill("2025-06").runs[0])
    with pytest.raises(CommandError, match="2025-05-01"):
        go_live("2025-05-02")
    go_live("2025-05-01")
    sweep_and_verify("2025-06-30")
    assert len(handed_over()) == 2


@pytest.mark.parametrize("sweeps_between", [True, False])
def test_moving_and_clearing_the_date_bills_each_reading_once(sweeps_between):
    supplied(3)
    bill("2025-07")
    for date in ("2025-07-15", "2025-06-15", "2025-08-01", "none"):
        go_live(date)
        if sweeps_between:
            bill("2025-08")
    bill("2025-08")
    verify_ledger()

    assert sorted(handed_over()) == [(f"2025-0{month}-01", "1150.00") for month in (4, 5, 6)]
    assert exported("migrated-corrections") == []


def test_a_date_for_all_reaches_a_later_retailer_and_one_for_a_retailer_no_other():
    supplied(1)
    supplied(1, "okinawa-co2-free")
    go_live("2025-12-01", "--retailer", "okiden")
    bill("2025-12")
    assert handed_over() == [("2025-04-01", "1150.00")]

    go_live("2025-04-01")
    later = Retailer.objects.create(code="later", name="見本電力")
    okiden = Retailer.objects.get(code="okiden")
    assert go_live_of(later.pk) == go_live_of(okiden.pk) == day("2025-04-01")
    with pytest.raises(CommandError, match="okiden"):
        go_live("2025-12-01", "--retailer", "nobody")


def test_the_page_sets_the_date_and_lists_what_the_first_sweep_will_bill_and_send(monkeypatch):
    monkeypatch.setattr("hikaseki.core.clock.today", lambda: day("2025-12-20"))
    supplied(9)
    supplied(0, "eneos-carbon-free")
    import_text("prices", "プラン,適用開始日,料金単価\neneos-carbon-free,2026-04-01,2.5\n")
    client, page = signed_in(make_staff(CLERK)), reverse("admin:go_live")
    client.post(reverse("admin:go_live_date"), {"history": "billed", "day": "2026-01-01"})
    client.post(page)

    shown = words(client.get(page))
    assert "1 0 1,000 1,150.00" in shown
    assert "単価のお知らせ" in shown
    assert not BillingRun.objects.exists()


def test_staff_mark_a_correction_as_settled():
    contract = supplied(1)
    go_live("2025-12-01")
    bill("2025-12")
    correct(contract, "2025-04-01", "2025-04-30", 900)
    bill("2025-12")
    form = {"action": "settle", "_selected_action": MigratedCorrection.objects.get().pk}
    signed_in(make_staff(CLERK)).post(reverse("admin:billing_migratedcorrection_changelist"), form)
    assert not any("migrated" in line.key for line in calendar(as_of=day("2025-12-10")))


def confirm_usage(client, contract, period):
    text = f"供給地点特定番号,開始日,終了日,使用電力量\n{contract.site.supply_point},{period},1000"
    file = SimpleUploadedFile("usage.csv", text.encode())
    client.post(reverse("admin:core_dataimport_upload", args=["usage"]), {"file": file})
    record = DataImport.objects.latest("pk")
    return client.post(reverse("admin:core_dataimport_confirm", args=[record.pk]))


@pytest.mark.parametrize(("history", "date"), [("billed", day("2025-12-01")), ("ours", None)])
def test_the_first_import_of_old_readings_on_screen_asks_once_before_saving(
    monkeypatch, history, date
):
    monkeypatch.setattr("hikaseki.core.clock.today", lambda: day("2025-12-20"))
    client, contract = signed_in(make_staff(CLERK)), supplied(0)
    confirm_usage(client, contract, "2025-10-01,2025-10-31")
    question = confirm_usage(client, contract, "2025-09-01,2025-09-30").url
    client.post(question, {"history": "billed"})
    assert Reading.objects.count() == 1

    client.post(question, {"history": history, "day": "2025-12-01"})
    confirm_usage(client, contract, "2025-08-01,2025-08-31")
    assert (Reading.objects.count(), go_live_of(contract.plan.retailer_id)) == (3, date)


@pytest.mark.parametrize(
    ("date", "month", "button"),
    [
        ("2025-10-01", "2025-10", "1,150.00 円の請求を確定する"),
        ("2026-04-01", "2025-12", "請求なしで確定する"),
    ],
)
def test_the_close_opens_on_no_month_of_the_old_systems(monkeypatch, date, month, button):
    monkeypatch.setattr("hikaseki.core.clock.today", lambda: day("2025-12-20"))
    supplied(8)
    go_live(date)
    client, close = signed_in(make_staff(CLERK)), reverse("admin:monthly_close")
    client.post(close, {"preview": ""})
    page = client.get(close)
    assert str(page.context["month"]) == month
    assert button in page.text
