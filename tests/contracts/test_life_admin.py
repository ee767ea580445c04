import pytest
from django.urls import reverse
from django.utils.translation import gettext

from hikaseki.backoffice import roles
from hikaseki.contracts.models import (
    Amendment,
    Application,
    Contract,
    ContractRequest,
    PriceRevision,
    Suspension,
)
from hikaseki.contracts.queries.history import history_of
from hikaseki.core.admin.columns import add_url, admin_url, list_url
from tests.support.book import day, make_contract, make_customer, make_site
from tests.support.life import apply_for, ask, last_day, revise, versions
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def clerk():
    return signed_in(make_staff(roles.CLERK, "clerk"))


@pytest.fixture
def approver():
    return signed_in(make_staff(roles.APPROVER))


@pytest.fixture
def contract():
    return make_contract("ntt-ae-value")


def url(record, step):
    return reverse(f"admin:contracts_{record._meta.model_name}_{step}", args=[record.pk])


def submit(client, address, **values):
    """Opens the form, posts it, and returns the page that follows."""
    assert client.get(address).status_code == 200
    response = client.post(address, values)
    assert response.status_code == 302, response.context["form"].errors
    return client.get(response.url, follow=True)


def test_a_clerk_checks_records_revises_and_accepts_a_change(clerk, contract):
    values = {"requested_by": "customer", "requested_on": "2025-05-01", "ratio": "50"}
    preview = clerk.post(url(contract, "request_change"), {**values, "preview": ""})
    assert "2025-07-01" in preview.text
    assert not ContractRequest.objects.exists()
    submit(clerk, url(contract, "request_change"), **values)
    request = ContractRequest.objects.get()
    submit(clerk, url(request, "amend"), requested_on="2025-05-01", ratio="60")
    page = submit(clerk, url(request, "accept"), answered_on="2025-05-02")
    assert url(request, "accept") not in page.text
    assert versions(contract)[1] == "2025-07-01 60 1.15"
    agreed = {"effective_on": "2025-06-15", "reason": "決算", "agreed_on": "2025-05-03"}
    submit(clerk, url(request, "agree_on_date"), **agreed)
    assert versions(contract)[1] == "2025-06-15 60 1.15"
    submit(clerk, url(request, "withdraw"), withdrawn_on="2025-05-04")
    assert (len(versions(contract)), history_of(contract=contract)[0].by) == (1, "clerk")


def test_a_problem_is_shown_beside_its_field(clerk, contract):
    values = {"requested_on": "2025-05-01", "effective_on": "2025-05-20"}
    response = clerk.post(url(contract, "request_cancellation"), values)
    assert list(response.context["form"].errors) == ["agreed_reason"]


def test_accepting_several_reports_the_one_that_cannot_be(clerk, contract):
    good = ask(contract, "change", "2025-05-01", ratio="50")
    empty = ask(contract, "change", "2025-06-01")
    values = {"action": "accept_selected", "_selected_action": [good.pk, empty.pk]}
    page = clerk.post(list_url(ContractRequest), values, follow=True)
    assert "1 件の申出を承諾" in page.text
    assert "変更する条件が登録されていません" in page.text
    submit(clerk, url(empty, "refuse"), answered_on="2025-06-02", reason="内容不明")
    assert sorted(contract.requests.values_list("status", flat=True)) == ["accepted", "refused"]


def test_only_an_approver_cancels_for_the_retailer_or_takes_that_back(clerk, approver):
    contract = make_contract("eneos-carbon-free")
    values = {"requested_on": "2025-05-10", "ground": "law"}
    assert url(contract, "terminate") not in clerk.get(admin_url(contract)).text
    assert clerk.post(url(contract, "terminate"), values).status_code == 403
    submit(approver, url(contract, "terminate"), **values)
    withdrawal = url(contract.requests.get(), "withdraw")
    assert clerk.post(withdrawal, {"withdrawn_on": "2025-05-11"}).status_code == 403
    assert last_day(contract) == "2025-08-31"


def test_the_main_contracts_end_is_recorded_and_revoked(clerk):
    contract = make_contract("eneos-carbon-free")
    submit(clerk, url(contract, "end_main_contract"), last_day="2025-09-30")
    values = {"main_plan": "他社プラン", "effective_on": "2025-08-01"}
    assert (
        "2025-07-31 で適用を終了" in submit(clerk, url(contract, "change_main_plan"), **values).text
    )
    submit(clerk, url(contract, "revoke_end"))
    assert last_day(contract) is None


def test_options_on_a_struck_main_plan_are_ended_from_the_plans_page(approver):
    contract = make_contract("eneos-carbon-free")
    contract.plan.eligible_main_plans.filter(name=contract.main_plan).delete()
    submit(approver, url(contract.plan, "end_unlisted"), last_day="2025-09-30")
    assert last_day(contract) == "2025-09-30"


def test_an_application_is_entered_and_becomes_a_contract(clerk, contract):
    values = {"customer": make_customer().pk, "site": make_site().pk, "plan": contract.plan_id}
    submit(clerk, add_url(Application), applied_on="2025-05-01", ratio="30", **values)
    accept = url(Application.objects.get(), "accept")
    values = {"contract_number": "Ａ１", "accepted_on": "2025-05-02"}
    assert "2025-06-01" in clerk.post(accept, {**values, "preview": ""}).text
    submit(clerk, accept, **values)
    assert Contract.objects.get(number="A1").first_day == day("2025-06-01")


def test_a_revision_is_previewed_announced_answered_and_retracted(clerk, approver, contract):
    make_contract("ntt-ae-value", price_is_fixed=True)
    values = {"plan": contract.plan_id, "ground": "price_limits", "unit_price": "1.5"}
    values |= {"notified_on": "2025-06-01", "starts_on": "2025-07-01"}
    address = add_url(PriceRevision)
    assert clerk.post(address, values).status_code == 403
    assert "「C9」" in approver.post(address, {**values, "numbers": "C9"}).text
    preview = approver.post(address, {**values, "preview": ""}).context["preview"]
    assert [value for _label, value in preview.facts] == ["1", "1", day("2025-06-16")]
    submit(approver, address, **values)
    offer = contract.price_offers.get()
    submit(clerk, url(offer, "dissent"), replied_on="2025-06-05", note="高い")
    assert "2025-07-01" in clerk.get(url(offer, "cancel"), follow=True).text
    assert "同意" in submit(clerk, url(offer, "agree"), replied_on="2025-06-06").text
    submit(approver, url(offer.revision, "retract"))
    assert versions(contract) == ["2025-04-01 100 1.15"]


def test_a_suspension_and_an_amendment_need_notice_beforehand(approver):
    plan = make_contract("okinawa-co2-free").plan_id
    forms = {
        Suspension: {"plan": plan, "first_day": "2025-06-01", "reason": "台風"},
        Amendment: {"plan": plan, "effective_on": "2025-06-01", "summary": "a", "details": "b"},
    }
    for model, values in forms.items():
        late = approver.post(add_url(model), {**values, "notified_on": "2025-06-01"})
        assert "より前の日付" in late.text
        approver.post(add_url(model), {**values, "notified_on": "2025-05-31"})
        assert model.objects.count() == 1


def test_a_viewer_reads_every_record_and_takes_no_step(contract):
    viewer = signed_in(make_staff(roles.VIEWER))
    revision = revise("2025-06-01", "2025-07-01", "1.50")
    steps = {
        ask(contract, "change", "2025-05-01", ratio="50"): "accept",
        apply_for("kiwami", "2025-05-01"): "accept",
        revision: "retract",
        revision.offers.get(): "agree",
        contract: "request_cancellation",
    }
    for record, step in steps.items():
        assert viewer.get(list_url(type(record))).status_code == 200
        assert url(record, step) not in viewer.get(admin_url(record)).text
        assert viewer.post(url(record, step)).status_code == 403


def test_the_lists_make_no_query_per_row(clerk, django_assert_max_num_queries):
    for _ in range(15):
        ask(make_contract("ntt-ae-value"), "change", "2025-05-01", ratio="50")
        apply_for("kiwami", "2025-05-01")
    revision = revise("2025-06-01", "2025-07-01", "1.50")
    for model in (ContractRequest, Application, revision.offers.model):
        with django_assert_max_num_queries(12):
            assert clerk.get(list_url(model)).context["cl"].result_count == 15


def test_a_steps_page_takes_its_title_from_its_button(admin_client, contract):
    page = admin_client.get(url(contract, "end_main_contract"))
    assert page.context["title"] == gettext("End of the main contract")
