"""The guided set-up and its checklist."""

from decimal import Decimal

import pytest
from django.core.management import call_command

from hikaseki.backoffice.queries._checklist import checklist
from hikaseki.billing.models import LossRate, TaxRate, TradingFee
from hikaseki.contracts.models import Contract, Holder, Plan, PlanPrice, Retailer
from hikaseki.core.models import Change
from hikaseki.core.undo import take_back
from hikaseki.notices.models import Disclosure, Letterhead
from hikaseki.notices.operations.installation import install_letterheads
from hikaseki.notices.operations.sweep import issue_due_notices
from tests.support.billing import add_cycles, bill, ledger
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.portal import pdf_words
from tests.support.sample import import_text

pytestmark = pytest.mark.usefixtures("plans")
COMPANY = {"name": "見本電力", "code": "mihon", "payment_days": 30, "certificates": "own"}
AGENT = {"certificates": "agent", "supplier_name": "見本卸", "supplier_code": "oroshi"}
HEAD = {"address": "東京都見本区1-1", "phone": "03-0000-0000"}


@pytest.fixture(autouse=True)
def _october(time_machine):
    time_machine.move_to("2025-10-06 03:00Z")


@pytest.fixture
def company(admin_client):
    admin_client.post("/admin/company/new/", COMPANY)
    return f"/admin/company/{Retailer.objects.get(code='mihon').pk}/"


def plan_form(client, url, **values):
    """What the page would send, with these values typed in."""
    shown = {field.name: field.value() for field in client.get(url).context["form"]}
    given = shown | {"name": "みどり", "code": "midori"} | values
    return {
        name: value for name, value in given.items() if value is not None and value is not False
    }


def steps(as_of="2025-10-06"):
    return {step.label: step.is_done for step in checklist(as_of=day(as_of))}


def test_a_company_is_saved_once_and_can_become_an_agent(admin_client, company):
    url = f"{company}plans/ishizue/"
    admin_client.post(url, plan_form(admin_client, url))

    assert "すでに登録" in admin_client.post("/admin/company/new/", COMPANY).text
    assert admin_client.post(company, COMPANY | {"certificates": "agent"}).status_code == 200
    admin_client.post(company, COMPANY | AGENT)

    assert [holder.name for holder in Holder.objects.in_use()] == ["見本卸"]
    assert Plan.objects.get(code="midori").holder.code == "oroshi"
    assert [retailer.code for retailer in Retailer.objects.in_use()] == ["mihon"]


def test_the_set_up_can_be_taken_back_step_by_step(admin_client, admin_user, company):
    url = f"{company}plans/kiwami/"
    admin_client.post(url, plan_form(admin_client, url))

    for change in Change.objects.order_by("-pk"):
        take_back(change=change, user=admin_user)

    assert (Plan.objects.count(), Retailer.objects.count(), Holder.objects.count()) == (6, 5, 4)


def test_a_templates_code_adopts_that_company_and_then_its_plan(admin_client, client):
    admin_client.post("/admin/company/new/", COMPANY | {"code": "okiden", "name": "沖縄電力"})
    assert client.get("/plans/okinawa-co2-free/").status_code == 404

    plan = Plan.objects.get(code="okinawa-co2-free")
    admin_client.post(f"/admin/contracts/plan/{plan.pk}/adopt/")

    assert client.get("/plans/okinawa-co2-free/").status_code == 200
    assert Retailer.objects.count() == 5


# The National Tax Agency's own corporate number is 7000012050002.
@pytest.mark.parametrize(
    ("typed", "problem"),
    [
        ("T7000012050002", ""),
        ("ｔ７-0000-1205-0002 ", ""),
        ("7000012050002", ""),
        ("T7000012050003", "検査用数字"),
        ("T7000012500002", "検査用数字"),
        ("T700001205000", "13桁"),
    ],
)
def test_an_invoice_number_is_tidied_and_checked(admin_client, company, typed, problem):
    page = admin_client.post(f"{company}letterhead/", HEAD | {"invoice_number": typed})

    saved = [each.invoice_number for each in Letterhead.objects.all()]
    assert saved == ([] if problem else ["T7000012050002"])
    assert not problem or problem in page.context["form"].errors["invoice_number"][0]


@pytest.mark.parametrize(
    ("code", "typed", "sen", "notice"),
    [
        ("ntt-ae-value", {"trial_unit_price": "1.15", "trial_ratio": 30}, 345_00, "3,600"),
        (
            "ci-green-basic",
            {"trial_unit_price": "2", "trial_minimum_kwh": 1200},
            2400_00,
            "属性通知",
        ),
        # 1,000 × 4 ÷ 0.96 × 1.1 and 1,000 × 0.001 ÷ 0.96 × 1.1, each cut.
        ("kiwami", {}, 4583_33 + 1_14, "残高証明書"),
        ("ishizue", {"unit_price": "2"}, 2200_00 + 1_10, "2.10"),
        ("eneos-carbon-free", {"unit_price": "2.53"}, 2530_00, "2.53円"),
        (
            "okinawa-co2-free",
            {"trial_unit_price": "1.15", "trial_ratio": "33.33"},
            384_00,
            "構成比率",
        ),
    ],
)
def test_a_copy_is_tried_out_and_saves_nothing(admin_client, company, code, typed, sen, notice):
    admin_client.post(f"{company}letterhead/", HEAD | {"invoice_number": "T7000012050002"})
    url = f"{company}plans/{code}/"
    form = plan_form(admin_client, url, **typed)

    trial = admin_client.post(url, form | {"preview": ""}).context
    pdf = pdf_words(admin_client.post(url, form | {"preview": "notice"}).getvalue())

    assert trial["line"].amount_sen == sen
    assert [w for w in (notice, "みどり", "見本電力", "T7000012050002") if w not in pdf] == []
    assert "約款" not in pdf
    assert (Plan.objects.count(), PlanPrice.objects.count()) == (6, 4)
    assert not Disclosure.objects.exists()


def test_a_saved_copy_bills_under_a_templates_name_and_keeps_none_of_its_details(
    admin_client, company
):
    url = f"{company}plans/eneos-carbon-free/"
    typed = {"name": "カーボンフリー特約", "unit_price": "2.53", "main_plans": "標準\r\n\r\n標準 "}
    form = plan_form(admin_client, url, **typed)
    admin_client.post(url, form)
    assert "すでに登録" in admin_client.post(url, form).text

    import_text(
        "contracts",
        "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン,適用開始日,主契約種別\n"
        f"C1,K1,見本商事,06{1:020},本社,低圧,1,カーボンフリー特約,2025-04-01,標準",
    )
    contract = Contract.objects.get()
    add_cycles(contract, "2025-04", [300])
    bill("2025-05")

    plan = contract.plan
    assert (plan.code, plan.amount_clause, plan.deferred_if_applied_by) == ("midori", "", None)
    assert plan.eligible_main_plans.count() == 10
    assert ledger(contract) == ["759.00"]


@pytest.mark.parametrize(
    ("typed", "field"),
    [
        ({"code": "kiwami"}, "code"),
        ({"code": "みどり"}, "code"),
        ({"starts_on": "2025-04-15"}, "starts_on"),
        ({"starts_on": "0205-04-01"}, "starts_on"),
        ({"unit_price": "-1"}, "unit_price"),
        ({"trial_loss_percent": "100"}, "trial_loss_percent"),
        (
            {"open_to_high_voltage": False, "open_to_extra_high_voltage": False},
            "open_to_low_voltage",
        ),
    ],
)
def test_a_slip_is_shown_at_its_field_and_saves_nothing(admin_client, company, typed, field):
    url = f"{company}plans/kiwami/"

    page = admin_client.post(url, plan_form(admin_client, url, **typed))

    assert list(page.context["form"].errors) == [field]
    assert Plan.objects.count() == 6


def test_a_blank_letterhead_is_not_done():
    install_letterheads()
    make_contract("ishizue")
    letterhead = "通知の差出人を設定する"
    assert steps()[letterhead] is False

    Letterhead.objects.filter(retailer__code="datsutanso").update(**HEAD)

    assert steps()[letterhead] is True


def test_the_checklist_asks_for_just_the_rates_that_are_needed():
    def undone():
        links = [step.link for step in checklist(as_of=day("2025-10-06")) if not step.is_done]
        return [n for n in ("lossrate", "tradingfee", "taxrate", "planprice") if n in str(links)]

    make_contract("ntt-ae-value")
    assert undone() == []
    make_contract("kiwami")
    make_contract("eneos-carbon-free")
    high = {"voltage": "high", "starts_on": day("2025-04-01"), "percent": 3}
    LossRate.objects.create(area="06", **high)
    TradingFee.objects.create(fiscal_year=2024, unit_fee=Decimal("0.001"))
    TaxRate.objects.all().delete()
    assert undone() == ["lossrate", "tradingfee", "taxrate", "planprice"]

    LossRate.objects.create(area="03", **high)
    TradingFee.objects.create(fiscal_year=2025, unit_fee=Decimal("0.001"))
    assert undone() == ["taxrate", "planprice"]


def test_taking_in_the_old_systems_readings_is_no_first_month():
    call_command("go_live", "2025-10-01")
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [100])
    bill("2025-05")

    assert (steps()["本稼働日を設定する"], steps()["最初の月を締める"]) == (True, False)


def test_the_checklist_stays_until_the_first_allocation_and_notices():
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [100] * 12)
    bill("2026-04")
    make_lot("ennet", 1200, facility=make_facility())
    assert list(steps().values())[-4:-1] == [True, False, False]
    allocate(2025, as_of="2026-06-10", holder="ennet")
    assert list(steps().values())[-3:-1] == [True, False]

    issue_due_notices(as_of=day("2026-07-01"))

    assert steps() == {}
