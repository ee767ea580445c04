from datetime import timedelta
from decimal import Decimal

import pytest

from hikaseki.backoffice.calendar.queries import calendar
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import TaxRate
from hikaseki.contracts.models import Amendment, Contract, Suspension
from hikaseki.contracts.operations import applications, requests, revisions
from hikaseki.contracts.operations.suspensions import delete_suspension, save_suspension
from hikaseki.contracts.operations.voiding import void_contract
from hikaseki.core.obligations import State
from hikaseki.notices.models import Notice
from tests.support.book import day, make_contract
from tests.support.life import apply_for, ask, change, request_for, revise
from tests.support.notices import text_of
from tests.support.sample import import_text

pytestmark = pytest.mark.usefixtures("plans")


def sweep(on):
    """The notices that a whole sweep on that day adds."""
    known = list(Notice.objects.values_list("pk", flat=True))
    assert not run_due_jobs(as_of=day(on)).failure_count
    return list(Notice.objects.exclude(pk__in=known).order_by("pk"))


def says(notice, *phrases):
    text = "".join(text_of(notice).split())
    assert [phrase for phrase in phrases if phrase not in text] == []


def recipients(notice):
    return {delivery.customer for delivery in notice.deliveries.all()}


def line(key, on):
    return next(item for item in calendar(as_of=day(on)) if item.key.startswith(key))


def test_an_answer_goes_once_and_a_new_date_or_a_withdrawal_replaces_it():
    contract = make_contract("ntt-ae-value")
    request = ask(contract, "change", "2025-05-01", ratio="50", received_on="2025-05-02")
    assert sweep("2025-05-03") == []
    due = line("change-answers", "2025-05-03")
    assert (due.due_on, due.state, due.count) == (day("2025-06-01"), State.READY, 1)
    requests.accept_request(request=request, answered_on=day("2025-05-05"))
    [answer] = sweep("2025-05-05")
    says(answer, "承諾いたしました", "2025年7月1日から", "50%", "第7条(1)")
    assert line("change-answers", "2025-05-06").state == State.DONE
    assert sweep("2025-05-06") == []
    requests.agree_on_date(
        request=request, effective_on=day("2025-06-10"), reason="決算", agreed_on=day("2025-05-07")
    )
    [moved] = sweep("2025-05-07")
    says(moved, "2025年6月10日から", "決算")
    requests.withdraw_request(request=request, withdrawn_on=day("2025-05-08"))
    [withdrawn] = sweep("2025-05-08")
    says(withdrawn, "取下げ")
    assert (moved.replaces, withdrawn.replaces) == (answer, moved)


def test_a_refusal_gives_its_reason_and_a_change_of_plan_its_new_contract():
    refused = ask(make_contract("ntt-ae-value"), "change", "2025-05-01", ratio="50")
    requests.refuse_request(request=refused, answered_on=day("2025-05-01"), reason="証書が不足")
    change(make_contract("ishizue", number="C1"), "2025-05-01", new_plan="kiwami")
    by_plan = {notice.plan.code: notice for notice in sweep("2025-05-01")}
    says(by_plan["ntt-ae-value"], "お受けすることができません", "証書が不足")
    says(by_plan["ishizue"], "脱炭素極", "C1-2", "2026年4月1日")


def test_an_unanswered_cancellation_is_confirmed_on_its_last_day_unless_that_is_long_past():
    ask(make_contract("eneos-carbon-free", "2025-01-01"), "cancellation", "2025-01-10")
    ask(make_contract("eneos-carbon-free"), "cancellation", "2025-05-10")
    assert sweep("2025-05-30") == []
    [answer] = sweep("2025-05-31")
    says(answer, "2025年5月31日をもって")


def test_an_accepted_application_is_answered_and_can_still_be_withdrawn():
    application = apply_for("ntt-ae-value", "2025-05-01", ratio="30", unit_price="1.15")
    assert line("applications", "2025-05-02").count == 1
    applications.accept_application(
        application=application, accepted_on=day("2025-05-02"), contract_number="A1"
    )
    [answer] = sweep("2025-05-02")
    says(answer, "2025年6月1日から", "A1", "30%", "1.15円/kWh", "2026年5月31日")
    applications.withdraw_application(application=application, withdrawn_on=day("2025-05-03"))
    says(sweep("2025-05-03")[0], "取下げ")


@pytest.mark.parametrize(
    ("plan", "ground", "in_writing", "phrase"),
    [
        ("ci-green-basic", "", True, "2025年8月31日をもって"),
        ("eneos-carbon-free", "law", False, "法令"),
    ],
)
def test_the_retailers_cancellation_goes_at_once(plan, ground, in_writing, phrase):
    request = request_for(make_contract(plan), "cancellation", "2025-05-10", ground=ground)
    requests.terminate_contract(request=request)
    [notice] = sweep("2025-05-10")
    assert (notice.japanese_kind, notice.in_writing) == ("解約通知", in_writing)
    says(notice, phrase)
    requests.withdraw_request(request=request, withdrawn_on=day("2025-05-11"))
    says(sweep("2025-05-11")[0], "撤回いたします")


def test_what_is_taken_back_before_it_was_sent_is_never_mentioned():
    request = request_for(make_contract("ntt-ae-value"), "cancellation", "2025-05-10")
    requests.terminate_contract(request=request)
    requests.withdraw_request(request=request, withdrawn_on=day("2025-05-10"))
    revision = revise("2025-05-10", "2025-07-01", "1.50")
    revisions.retract_revision(revision=revision, retracted_on=day("2025-05-10"))
    assert sweep("2025-05-10") == []


def test_a_customers_sites_share_one_notice_of_renewal():
    first = make_contract("okinawa-co2-free", "2025-06-16", number="R1")
    make_contract("okinawa-co2-free", "2025-09-01", customer=first.customer, number="R2")
    ask(make_contract("okinawa-co2-free"), "non_renewal", "2026-03-31")
    sweep("2026-03-31")
    assert line("renewals", "2026-03-31").count == 2
    [notice] = [notice for notice in sweep("2026-04-01") if notice.kind == "renewal"]
    says(notice, "2026年4月1日～2027年3月31日", "R1", "R2")
    assert sweep("2026-04-02") == []
    void_contract(contract=first, reason="誤登録", as_of=day("2026-04-03"))
    assert [each for each in sweep("2026-04-03") if each.kind == "renewal"] == []


def test_a_negotiated_revision_goes_in_writing_on_its_date_and_is_corrected_when_retracted():
    first = make_contract("ntt-ae-value", number="P1")
    make_contract("ntt-ae-value", customer=first.customer, number="P2", unit_price="1.32")
    revision = revise("2025-06-01", "2025-07-01", "1.50")
    assert sweep("2025-05-31") == []
    [notice] = sweep("2025-06-01")
    says(notice, "2025年6月16日までに", "2025年7月1日", "調達費用", "P1", "1.32", "1.50")
    assert notice.deliveries.get().post_status == "waiting"
    agreement = line("price-agreement", "2025-06-02")
    assert (agreement.due_on, agreement.count) == (day("2025-06-16"), 2)
    only = Contract.objects.filter(number="P2")
    revisions.retract_revision(revision=revision, retracted_on=day("2025-06-03"), contracts=only)
    assert "P2" not in text_of(sweep("2025-06-03")[0])
    revisions.retract_revision(revision=revision, retracted_on=day("2025-06-04"))
    says(sweep("2025-06-04")[0], "撤回いたします")


def test_an_imported_plan_price_is_announced_to_all_whom_it_reaches_but_an_old_one_is_not():
    reached = make_contract("ishizue")
    make_contract("ishizue", price_is_fixed=True, unit_price="1.00")
    make_contract("ishizue", last_day="2025-10-31")
    prices = ["ishizue,2025-05-01,1.35", "ishizue,2025-11-01,1.45", "kiwami,2025-11-01,4.2"]
    import_text("prices", "\n".join(["プラン,適用開始日,料金単価", *prices]))
    [notice] = sweep("2025-10-01")
    says(notice, "1.35円/kWh", "1.45円/kWh", "2025年11月の検針日")
    newcomer = make_contract("ishizue", "2025-10-15")
    assert sweep("2025-10-02") == []
    assert recipients(notice) == {reached.customer, newcomer.customer}
    import_text("prices", "プラン,適用開始日,料金単価\nishizue,2025-11-01,1.40")
    assert sweep("2025-10-03")[0].replaces == notice


def test_a_revised_fee_is_announced_by_the_day_of_payment():
    make_contract("kiwami").plan.certificate_fees.create(starts_on=day("2025-12-01"), yen=12_000)
    says(sweep("2025-10-01")[0], "10,000円", "12,000円", "2025年12月1日以降にお支払い")


def test_a_new_tax_rate_changes_only_okinawas_terms():
    okinawan = make_contract("okinawa-co2-free")
    make_contract("kiwami")
    TaxRate.objects.create(
        starts_on=day("2025-10-01"), percent=Decimal(12), transition_last_day=day("2025-10-31")
    )
    [notice] = [notice for notice in sweep("2025-08-01") if notice.kind == "terms_change"]
    says(notice, "10%", "12%", "2025年10月1日", "2025年10月31日までに検針")
    assert recipients(notice) == {okinawan.customer}


def test_an_amendment_waits_for_its_date_and_is_retracted_once_if_deleted():
    contract = make_contract("ci-green-basic")
    amendment = Amendment.objects.create(
        plan=contract.plan,
        notified_on=day("2025-06-01"),
        effective_on=day("2025-07-01"),
        summary="窓口の変更",
        details="#panic() *第9条* を改めます。",
    )
    assert sweep("2025-05-31") == []
    [notice] = sweep("2025-06-01")
    says(notice, "#panic()*第9条*")
    amendment.delete()
    [retraction] = sweep("2025-06-02")
    assert (retraction.replaces, recipients(retraction)) == (notice, {contract.customer})
    assert sweep("2025-06-03") == sweep("2025-09-03") == []


@pytest.mark.parametrize("for_all", [True, False])
def test_a_suspension_is_announced_and_so_is_its_end(for_all):
    first, second = (make_contract("eneos-carbon-free") for _ in "12")
    suspension = Suspension(
        plan=first.plan,
        contract=None if for_all else first,
        first_day=day("2025-06-01"),
        notified_on=day("2025-05-01"),
        reason="証書の高騰",
    )
    save_suspension(suspension=suspension)
    [notice] = sweep("2025-05-01")
    says(notice, "2025年6月1日", "未定", "証書の高騰")
    assert recipients(notice) == {first.customer, second.customer if for_all else first.customer}
    suspension.last_day = day("2025-09-30")
    save_suspension(suspension=suspension)
    says(sweep("2025-09-15")[0], "2025年10月1日")
    delete_suspension(suspension=suspension)
    says(sweep("2025-09-16")[0], "撤回いたします")


@pytest.mark.parametrize("days_apart", [3, 21])
def test_sweeping_often_or_seldom_ends_with_the_same_notices(days_apart):
    contract = make_contract("ntt-ae-value", "2024-06-10")
    revise("2025-06-03", "2025-06-20", "1.50")
    ask(contract, "cancellation", "2025-06-15")
    for elapsed in range(0, 22, days_apart):
        sweep(day("2025-06-01") + timedelta(days=elapsed))
    assert sorted(Notice.objects.values_list("kind", "version")) == [
        ("answer", 1),
        ("price_revision", 1),
        ("renewal", 1),
    ]


@pytest.mark.parametrize("swept_before", [True, False])
def test_a_scheduler_that_is_off_for_months_loses_nothing_that_was_news_when_entered(
    time_machine, swept_before
):
    time_machine.move_to("2025-05-10T12:00+09:00")
    if swept_before:
        sweep("2025-05-10")
    reached = make_contract("ishizue")
    prices = ["ishizue,2025-04-01,1.35", "ishizue,2025-06-01,1.45"]
    import_text("prices", "\n".join(["プラン,適用開始日,料金単価", *prices]))
    ask(make_contract("eneos-carbon-free"), "cancellation", "2025-05-10")
    ask(make_contract("eneos-carbon-free", "2025-01-01"), "cancellation", "2025-01-10")
    make_contract("kiwami", "2024-06-01")
    time_machine.move_to("2025-10-01T12:00+09:00")
    make_contract("ishizue", "2025-09-01")
    make_contract("kiwami", "2024-06-01")
    assert line("notice:price_revision", "2025-10-01").is_overdue(day("2025-10-01"))

    answer, revision, renewal = sorted(sweep("2025-10-01"), key=lambda notice: notice.kind)
    says(answer, "2025年5月31日をもって")
    says(revision, "1.45円/kWh", "2025年6月の検針日")
    says(renewal, "2025年6月1日～2026年5月31日")
    assert recipients(revision) == {reached.customer}
    assert sweep("2025-10-01") == sweep("2025-10-02") == []


def test_a_price_that_is_set_back_to_the_old_one_is_retracted():
    make_contract("ishizue")
    import_text("prices", "プラン,適用開始日,料金単価\nishizue,2025-11-01,1.45")
    [notice] = sweep("2025-10-01")
    import_text("prices", "プラン,適用開始日,料金単価\nishizue,2025-11-01,1.30")
    [retraction] = sweep("2025-10-02")
    says(retraction, "撤回いたします")
    assert (retraction.replaces, sweep("2025-10-03")) == (notice, [])


def test_deleting_the_price_before_an_announced_one_retracts_nothing():
    plan = make_contract("ishizue").plan
    import_text("prices", "プラン,適用開始日,料金単価\nishizue,2025-11-01,1.45")
    assert len(sweep("2025-10-01")) == 1
    plan.prices.earliest("starts_on").delete()
    assert sweep("2025-10-02") == []


def test_an_amendment_moved_to_another_plan_is_retracted_from_the_first():
    wrong, right = make_contract("kiwami"), make_contract("ishizue")
    dates = {"notified_on": day("2025-06-01"), "effective_on": day("2025-07-01")}
    Amendment.objects.create(plan=wrong.plan, summary="窓口の変更", details="改めます。", **dates)
    sweep("2025-06-01")
    Amendment.objects.update(plan=right.plan)
    assert {notice.plan: notice.title for notice in sweep("2025-06-02")} == {
        wrong.plan: "お知らせの撤回について",
        right.plan: "ご契約条件の変更のお知らせ",
    }


def test_whoever_joins_during_a_suspension_is_told_of_it():
    first = make_contract("eneos-carbon-free")
    dates = {"notified_on": day("2025-05-01"), "first_day": day("2025-06-01")}
    save_suspension(suspension=Suspension(plan=first.plan, reason="証書の高騰", **dates))
    [notice] = sweep("2025-05-01")
    sweep("2025-06-01")
    newcomer = make_contract("eneos-carbon-free", "2025-09-01")
    sweep("2025-08-20")
    assert recipients(notice) == {first.customer, newcomer.customer}
