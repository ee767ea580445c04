"""Steps taken on the rows ticked in a list."""

import re

import pytest
from django.contrib import admin
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.billing.models import BillingRun
from hikaseki.certificates.models import BankAccount, SettlementPayment, TransferFile
from hikaseki.contracts.models import Application, Contract, ContractRequest, PriceOffer
from hikaseki.core._mail.queue import send_queued_mail
from hikaseki.core.admin import _bulk
from hikaseki.core.admin.columns import list_url
from hikaseki.notices.models import Delivery
from hikaseki.notices.operations.printing import make_print_batch
from hikaseki.portal.models import Invitation, Membership
from hikaseki.portal.operations.invitations import invite
from tests.support import life, shortfall
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract, make_customer
from tests.support.notices import make_notice
from tests.support.users import make_portal_user, make_staff, signed_in


@pytest.fixture(autouse=True)
def today(plans, time_machine):
    time_machine.move_to("2026-08-31 03:00Z")


def staff(role):
    client = signed_in(make_staff(role))
    client.cookies["django_language"] = "en"
    return client


def review(client, action, rows, **more):
    ticked = {"action": action, "index": 0, "_selected_action": [row.pk for row in rows]}
    return client.post(list_url(type(rows[0])), ticked | more, follow=True)


def confirm(client, page, **entered):
    """Sends the review's form as a browser would."""
    form = page.text[page.text.index('name="action"') - 30 :]
    values = {}
    for tag in re.findall(r"<input [^>]*>", form[: form.index("</form>")]):
        value = re.search(r'value="([^"]*)"', tag)
        values.setdefault(re.search(r'name="([^"]*)"', tag)[1], []).append(
            value[1] if value else ""
        )
    return client.post(page.request["PATH_INFO"], values | entered, follow=True)


def act(client, action, rows, **entered):
    return confirm(client, review(client, action, rows), **entered)


def refusals(page):
    return {row.record.pk: row.refusal for row in page.context.get("refused") or ()}


def statuses(model):
    return list(model.objects.order_by("pk").values_list("status", flat=True))


def test_applications_get_their_own_numbers_and_a_refused_one_stops_no_other():
    first, taken, blank = rows = [life.apply_for("ishizue", "2026-08-01") for _ in range(3)]
    other, clerk = make_contract("ntt-ae-value"), staff(roles.CLERK)

    page = review(clerk, "accept_selected", rows)
    assert statuses(Application) == ["unanswered"] * 3
    shown = dict(page.context["ready"][-1].facts)["first day of the option"]
    numbers = {first.pk: "Ｎ１", taken.pk: other.number}
    result = confirm(clerk, page, **{f"row{pk}-contract_number": n for pk, n in numbers.items()})

    assert statuses(Application) == ["accepted", "unanswered", "unanswered"]
    assert Contract.objects.get(number="N1").first_day == shown
    assert set(refusals(result)) == {taken.pk, blank.pk}
    assert "contract number: This field is required." in result.text
    assert "Rows done: 1" in result.text


def test_a_refusal_needs_its_reason_and_sending_it_twice_says_why_nothing_happens():
    row, clerk = life.apply_for("ishizue", "2026-08-01"), staff(roles.CLERK)
    page = review(clerk, "refuse_selected", [row])

    assert confirm(clerk, page).context["form"].errors.keys() == {"reason"}
    assert confirm(clerk, page, reason="対象外").redirect_chain == [(list_url(Application), 302)]
    assert "Not possible while its status" in refusals(confirm(clerk, page, reason="x"))[row.pk]
    assert Application.objects.get().answer_note == "対象外"


def test_the_review_leaves_out_the_requests_that_cannot_be_refused():
    change = life.ask(make_contract("ntt-ae-value"), "change", "2026-08-10", ratio="80")
    ending = life.ask(make_contract("ntt-ae-value"), "cancellation", "2026-08-10")
    clerk = staff(roles.CLERK)

    page = review(clerk, "refuse_selected", [change, ending])
    confirm(clerk, page, reason="在庫不足")

    assert refusals(page) == {ending.pk: "Only a request for a change can be refused."}
    assert statuses(ContractRequest) == ["refused", "unanswered"]


def test_requests_that_reach_billed_days_show_their_effect_before_any_is_accepted():
    contract, clerk = make_contract("ntt-ae-value"), staff(roles.CLERK)
    late = life.ask(contract, "change", "2025-04-10", ratio="50")
    empty = life.ask(make_contract("ntt-ae-value"), "change", "2026-08-10", ratio="80")
    ContractRequest.objects.filter(pk=empty.pk).update(ratio=None)
    add_cycles(contract, "2025-04", [1000] * 8)
    bill("2025-12")
    page = review(clerk, "accept_selected", [late, empty])

    held = confirm(clerk, page)
    assert statuses(ContractRequest) == ["unanswered"] * 2
    assert "Requests accepted" not in held.text
    result = confirm(clerk, page, _reviewed=held.context["held"].seal)

    assert statuses(ContractRequest) == ["accepted", "unanswered"]
    assert set(refusals(result)) == {empty.pk}


def test_offers_are_answered_by_a_clerk_and_retracted_only_by_an_approver():
    for _ in range(3):
        make_contract("ntt-ae-value")
    life.revise("2026-08-01", "2026-12-01", "1.40")
    first, second, third = PriceOffer.objects.order_by("pk")
    clerk = staff(roles.CLERK)

    act(clerk, "agree_selected", [first])
    act(clerk, "dissent_selected", [second], note="高い")
    clerk.post(list_url(PriceOffer), {"action": "retract_selected", "_selected_action": third.pk})
    assert statuses(PriceOffer) == ["agreed", "objected", "notified"]

    act(staff(roles.APPROVER), "retract_selected", [second, third])
    assert statuses(PriceOffer) == ["agreed", "retracted", "retracted"]


def test_transfers_are_marked_paid_and_a_returned_one_is_cancelled():
    shortfall.settled_contract()
    shortfall.release()
    approver = staff(roles.APPROVER)

    act(approver, "mark_selected_paid", [TransferFile.objects.get()])
    assert statuses(SettlementPayment) == ["paid"]
    act(approver, "cancel_selected", [SettlementPayment.objects.get()], reason="口座解約")
    assert statuses(SettlementPayment) == ["cancelled"]


def test_an_account_changed_since_the_review_is_not_approved(settings):
    settings.HIKASEKI_FOUR_EYES = True
    kept, changed = (shortfall.add_account(customer=make_customer()) for _ in range(2))
    approver = staff(roles.APPROVER)
    page = review(approver, "approve_selected", [kept, changed])
    changed.number = "7654321"
    changed.save()

    assert set(refusals(confirm(approver, page))) == {changed.pk}
    assert [each.awaits_approval for each in BankAccount.objects.order_by("pk")] == [False, True]


@pytest.mark.parametrize("most", [200, 1])
def test_failed_mail_goes_again_unless_it_has_no_address(monkeypatch, most):
    monkeypatch.setattr("hikaseki.notices.admin.deliveries.MOST_ROWS", most)
    for email in ("a@example.com", ""):
        make_notice(make_customer(email=email))
    Delivery.objects.update(mail_status="failed")
    rows, clerk = list(Delivery.objects.order_by("pk")), staff(roles.CLERK)

    page = review(clerk, "send_again", rows)
    if most > 1:
        assert "no address" in refusals(page)[rows[1].pk]
        confirm(clerk, page)

    assert [row.mail_status for row in Delivery.objects.order_by("pk")] == ["waiting", "failed"]


def test_runs_are_handed_over_once():
    shortfall.used(1000)
    bill("2025-05")
    run, clerk = BillingRun.objects.get(), staff(roles.CLERK)

    assert "1,150.00" in review(clerk, "hand_over_selected", [run]).text
    act(clerk, "hand_over_selected", [run])

    assert BillingRun.objects.get().handed_over_at
    assert "already handed over" in review(clerk, "hand_over_selected", [run]).text


def test_batches_are_recorded_as_posted():
    plan = make_contract("ntt-ae-value").plan
    customer = make_customer(postal_code="100-0001", address="東京都見本区1-1")
    make_notice(customer, plan=plan, in_writing=True)
    batch = make_print_batch(retailer=plan.retailer, as_of=day("2026-08-31"))

    act(staff(roles.CLERK), "post_selected", [batch])

    assert Delivery.objects.get().post_status == "posted"


def test_a_revoked_invitation_is_not_sent_again_and_access_is_revoked(mailoutbox):
    customer, clerk = make_customer(), staff(roles.CLERK)
    rows = [invite(customer=customer, email=f"{n}@example.com", now=timezone.now()) for n in "ab"]
    send_queued_mail()
    make_portal_user(customer)

    act(clerk, "revoke_selected", rows[:1])
    act(clerk, "resend_selected", rows)
    act(clerk, "revoke_selected", [Membership.objects.get()])

    send_queued_mail()
    assert [mail.to for mail in mailoutbox[2:]] == [["b@example.com"]]
    assert Invitation.objects.get(revoked_at=None).email == "b@example.com"
    assert Membership.objects.get().revoked_at


def test_too_many_rows_are_refused_and_those_out_of_time_are_named(monkeypatch):
    rows = [life.apply_for("ishizue", "2026-08-01") for _ in range(2)]
    clerk = staff(roles.CLERK)
    monkeypatch.setattr(_bulk, "MOST_ROWS", 1)
    monkeypatch.setattr(_bulk, "_SECONDS", -1)

    assert "at most 1 rows" in review(clerk, "refuse_selected", rows[:1], select_across=1).text
    assert "no time left" in act(clerk, "refuse_selected", rows[:1], reason="対象外").text
    assert statuses(Application) == ["unanswered"] * 2


def test_a_viewer_is_offered_no_action_on_any_list(rf):
    request = rf.get("/")
    request.user = make_staff(roles.VIEWER)

    assert [
        name for each in admin.site._registry.values() for name in each.get_actions(request)
    ] == []
