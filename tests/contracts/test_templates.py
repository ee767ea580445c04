"""The published plans are templates until used, and a plan can be closed and archived."""

from importlib import import_module

import pytest
from django.apps import apps
from django.core.exceptions import ValidationError

from hikaseki.backoffice.calendar.queries import calendar
from hikaseki.contracts.choices import PlanStatus
from hikaseki.contracts.models import Contract, ContractRequest, Holder, Plan, Retailer
from hikaseki.contracts.operations._plan_status import set_plan_status
from hikaseki.contracts.operations.contracts import save_contract
from hikaseki.contracts.operations.requests import accept_request
from hikaseki.contracts.queries.requests import successor_plans
from hikaseki.core.errors import Refusal
from hikaseki.core.imports.operations import ImportRefusal
from hikaseki.notices.models import Letterhead, Notice
from hikaseki.notices.operations.installation import install_letterheads
from hikaseki.notices.operations.sweep import issue_due_notices
from tests.support import life
from tests.support.book import day, make_contract
from tests.support.certificates import make_lot
from tests.support.sample import import_text

pytestmark = pytest.mark.usefixtures("plans")
HEADER = (
    "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン,適用開始日"
)


def import_contract(number, plan="ishizue"):
    row = f"C{number},K{number},見本商事,03{number:020},本社,高圧,1,{plan},2025-04-01"
    return import_text("contracts", f"{HEADER}\n{row}")


def in_use():
    return [
        sorted(each.code for each in model.objects.in_use()) for model in (Plan, Retailer, Holder)
    ]


def set_status(code, status):
    set_plan_status(plan=Plan.objects.get(code=code), status=status, as_of=day("2026-05-01"))


def test_a_new_installation_names_no_other_company(admin_client, client):
    install_letterheads()
    lists = "plan planprice certificatefee eligiblemainplan retailer holder contract"
    pages = [f"contracts/{name}/" for name in lists.split()]
    pages += ["contracts/contract/add/", "contracts/plan/add/", "certificates/lot/add/"]
    pages += ["notices/letterhead/", "notices/disclosure/add/", "certificates/position/"]
    for page in pages:
        text = admin_client.get(f"/admin/{page}").text
        assert [
            n for n in ("ENEOS", "エネット", "脱炭素 極", "カーボンフリー") if n in text
        ] == [], page
    assert client.get("/plans/eneos-carbon-free/").status_code == 404


def test_a_templates_installed_price_is_never_announced():
    january = day("2024-01-20")
    issue_due_notices(as_of=january)

    assert list(calendar(as_of=january)) == []
    assert not Notice.objects.exists()


def test_importing_a_contract_on_a_template_makes_it_and_its_company_used(client):
    import_contract(1)

    assert in_use() == [["ishizue"], ["datsutanso"], ["datsutanso"]]
    assert client.get("/plans/ishizue/").status_code == 200


def test_an_application_a_price_or_a_lot_is_use_too():
    life.apply_for("ishizue", "2026-08-01")
    import_text("prices", "プラン,適用開始日,料金単価\neneos-carbon-free,2026-04-01,2.5")
    make_lot("ennet", 10)

    companies = ["datsutanso", "eneos"]
    assert in_use() == [["eneos-carbon-free", "ishizue"], companies, [*companies, "ennet"]]


def test_a_form_keeps_a_template_that_is_already_its_value(admin_client):
    plan = Plan.objects.get(code="eneos-carbon-free")

    page = admin_client.get(f"/admin/contracts/plan/{plan.pk}/change/").text

    assert f'<option value="{plan.retailer_id}" selected>ENEOS' in page
    assert "沖縄電力" not in page


def test_a_filter_still_applies_when_it_has_one_plan_to_offer(admin_client):
    make_contract("ishizue")
    other = Plan.objects.get(code="kiwami").pk

    page = admin_client.get(f"/admin/contracts/contract/?plan__id__exact={other}")

    assert page.context["cl"].result_count == 0


def test_an_upgrade_marks_only_what_was_never_touched():
    install_letterheads()
    make_contract("ishizue")
    letterhead = Letterhead.objects.get(retailer__code="okiden")
    letterhead.phone = "098-000-0000"
    letterhead.save()
    for model in (Plan, Retailer, Holder):
        model.objects.update(installed_as_template=False)

    import_module("hikaseki.notices.migrations.0009_mark_unused_templates").mark(apps, None)

    companies = ["datsutanso", "okiden"]
    assert in_use() == [["ishizue", "okinawa-co2-free"], companies, companies]


def test_a_closed_plan_takes_no_new_contract_by_any_way_and_keeps_its_own(admin_client):
    import_contract(1)
    other = make_contract("kiwami")
    set_status("ishizue", PlanStatus.CLOSED)

    with pytest.raises(ValidationError, match="新規の受付を終了"):
        make_contract("ishizue")
    with pytest.raises(ValidationError, match="新規の受付を終了"):
        life.apply_for("ishizue", "2026-08-01")
    with pytest.raises(ValidationError, match="新規の受付を終了"):
        life.ask(other, "change", "2026-01-10", new_plan="ishizue")
    with pytest.raises(ImportRefusal, match="新規の受付を終了"):
        import_contract(2)
    assert successor_plans(contract=other) == []
    assert "脱炭素 礎" not in admin_client.get("/admin/contracts/contract/add/").text

    import_contract(1)
    own = Contract.objects.get(number="C1")
    own.last_day = day("2026-03-31")
    save_contract(contract=own)
    set_status("ishizue", PlanStatus.OPEN)
    import_contract(2)
    assert own.plan.contracts.count() == 2


def test_an_answered_move_to_a_plan_since_closed_can_be_imported_again():
    import_contract(1, "kiwami")
    moves = "契約番号,種別,申出者,申出日,プラン\nC1,変更,お客さま,2026-01-10,ishizue"
    import_text("requests", moves)
    accept_request(request=ContractRequest.objects.get(), answered_on=day("2026-01-11"))
    set_status("ishizue", PlanStatus.CLOSED)

    import_text("requests", moves)

    assert ContractRequest.objects.count() == 1


def test_a_plan_is_not_closed_on_those_who_wait_to_join():
    life.apply_for("ishizue", "2026-04-01")

    with pytest.raises(Refusal, match="1 件が未回答"):
        set_status("ishizue", PlanStatus.CLOSED)


def test_only_a_plan_that_supplies_nobody_is_archived(admin_client):
    make_contract("kiwami", last_day="2026-05-01")
    make_contract("ishizue", last_day="2026-04-30")

    with pytest.raises(Refusal, match="終了していない契約が 1 件"):
        set_status("kiwami", PlanStatus.ARCHIVED)
    set_status("ishizue", PlanStatus.ARCHIVED)

    def listed(query=""):
        page = admin_client.get(f"/admin/contracts/plan/{query}")
        return [plan.code for plan in page.context["cl"].result_list]

    assert (listed(), listed("?standing=archived")) == (["kiwami"], ["ishizue"])
