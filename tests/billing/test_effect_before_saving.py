"""What would change a charge, an allocation or a notice is shown before it is saved."""

import io
from decimal import Decimal
from functools import partial

import pytest
from django.core.management import call_command
from django.utils import translation

from hikaseki.billing import _effects
from hikaseki.billing.models import Charge, Reading, ReadingAcceptance
from hikaseki.contracts.models import CertificateFee, Contract, EligibleMainPlan, PlanPrice
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.contracts.operations.requests import accept_request, withdraw_request
from hikaseki.core._effects import effect_of
from hikaseki.core.admin.columns import admin_url
from hikaseki.core.models import Change, Job
from tests.support.allocating import correct
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract
from tests.support.life import ask
from tests.support.notices import sweep
from tests.support.reviews import held_back, post_reviewed
from tests.support.sample import import_text
from tests.support.year import allocated_year

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture(autouse=True)
def _in_english(settings, _default_language):
    settings.LANGUAGE_CODE = "en"
    with translation.override("en"):
        yield


@pytest.fixture
def billed():
    """April and May 2025, each 100 kWh at 1.15 yen."""
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100, 100])
    bill("2025-06")
    return contract


def on_kiwami(count):
    """Each has April 2025's 96 kWh, which losses make 100, at 4 yen and tax: 440 yen."""
    add_rates()
    for _ in range(count):
        add_cycles(make_contract("kiwami"), "2025-04", [96])
    bill("2025-05")
    price = PlanPrice.objects.get(plan__code="kiwami")
    form = {"plan": price.plan_id, "starts_on": price.starts_on, "correction_reason": "slip"}
    return admin_url(price), form | {"unit_price": "5"}


def facts(response):
    return dict(held_back(response).effect.facts)


def usage(kwh):
    return {"kwh": kwh, "backup_kwh": 0}


def test_an_edit_of_a_billed_reading_is_shown_and_leaves_no_trace(admin_client, billed):
    changes = Change.objects.count()
    review = admin_client.post(admin_url(Reading.objects.earliest("first_day")), usage(300))
    assert facts(review).items() >= {
        ("Lines to be posted", "2"),
        ("Net difference (yen)", "+230.00"),
        ("Green volume difference (kWh)", "+200"),
        ("Plan years", "2025"),
    }
    assert "100 → 300" in review.text
    assert "successfully" not in review.text
    assert Change.objects.count() == changes
    assert not bill("2025-07").runs


def test_a_confirmation_holds_only_for_the_values_and_figures_reviewed(admin_client, billed):
    url = admin_url(Reading.objects.earliest("first_day"))
    seal = {"_reviewed": held_back(admin_client.post(url, usage(300))).seal}
    assert held_back(admin_client.post(url, usage(400) | seal)).is_repeated
    back = admin_client.post(url, usage(300) | seal | {"_revise": ""})
    assert back.context["adminform"].form["kwh"].value() == "300"
    correct(billed, 200)
    assert facts(admin_client.post(url, usage(300) | seal))["Net difference (yen)"] == "+115.00"
    assert Reading.objects.earliest("first_day").kwh == 200


def test_what_changes_nothing_billed_saves_at_once(admin_client, billed):
    unbilled = add_reading(billed, "2025-06-01", "2025-06-30", 100)
    assert admin_client.post(admin_url(unbilled), usage(300)).status_code == 302
    ahead = {"plan": PlanPrice.objects.first().plan_id, "starts_on": "2099-04-01", "unit_price": 9}
    assert admin_client.post("/admin/contracts/planprice/add/", ahead).status_code == 302


def test_another_changes_waiting_correction_is_not_counted(admin_client, billed):
    correct(billed, 900, billed=False)
    url = admin_url(Reading.objects.earliest("first_day"))
    may = admin_url(Reading.objects.latest("first_day"))
    assert facts(admin_client.post(may, usage(200)))["Net difference (yen)"] == "+115.00"
    assert admin_client.post(url, usage(100)).status_code == 302


def test_a_deletion_and_a_step_are_shown_too(admin_client, billed):
    url = admin_url(Reading.objects.earliest("first_day")).replace("change", "delete")
    assert facts(admin_client.post(url, {"post": "yes"}))["Net difference (yen)"] == "-115.00"
    void = admin_url(billed).replace("change", "void")
    for button in ({"preview": ""}, {}):
        review = admin_client.post(void, {"reason": "x", **button})
        assert facts(review)["Net difference (yen)"] == "-230.00"
        assert "Days given up" in review.text
    assert not Contract.objects.get().is_void


def test_a_step_is_shown_again_if_its_values_changed_after_the_review(admin_client, billed):
    url = admin_url(billed).replace("change", "end-main-contract")
    seal = held_back(admin_client.post(url, {"last_day": "2025-08-31", "preview": ""})).seal
    assert held_back(admin_client.post(url, {"last_day": "2025-09-30", "_reviewed": seal}))
    assert Contract.objects.get().last_day is None
    admin_client.post(url, {"last_day": "2025-08-31", "_reviewed": seal})
    assert str(Contract.objects.get().last_day) == "2025-08-31"


def test_a_price_shows_what_the_next_run_then_posts(admin_client):
    url, form = on_kiwami(2)
    review = admin_client.post(url, form)
    assert facts(review)["Net difference (yen)"] == "+220.00"
    assert "Customers had no notice" in review.text
    post_reviewed(admin_client, url, form)
    bill("2025-06")
    assert ledger(Contract.objects.first()) == ["440.00", "-440.00", "550.00"]


def test_it_says_whether_an_approver_is_needed(admin_client, settings):
    url, form = on_kiwami(2)
    for most_yen, approval in ((220, "Not needed"), (219, "Needed before it is billed")):
        settings.HIKASEKI_LARGE_CORRECTION_YEN = most_yen
        assert facts(admin_client.post(url, form))["Approval"] == approval


def test_many_sites_are_estimated_and_a_job_works_them_all_out(admin_client, monkeypatch):
    monkeypatch.setattr(_effects, "SITES_ON_A_PAGE", 3)
    url, form = on_kiwami(6)
    review = admin_client.post(url, form)
    assert facts(review)["Net difference (yen)"] == "about +660.00"
    assert "of the 6 sites" in review.text
    job = admin_client.post(url, form | {"_count": ""}, follow=True)
    assert "Net difference (yen): +660.00" in job.text
    assert PlanPrice.objects.get(plan__code="kiwami").unit_price == 4


def test_a_corrected_fee_is_measured(admin_client):
    add_rates()
    add_cycles(make_contract("kiwami"), "2025-04", [96] * 12)
    bill("2026-04")
    billed_sen = Charge.objects.get(kind="fee").amount_sen
    fee = CertificateFee.objects.get(plan__code="kiwami")
    form = {"plan": fee.plan_id, "starts_on": fee.starts_on, "yen": fee.yen * 2}
    difference = facts(admin_client.post(admin_url(fee), form))["Net difference (yen)"]
    assert difference == f"+{Decimal(billed_sen) / 100:,.2f}"


def test_the_allocation_and_notices_that_rest_on_it_are_named(admin_client):
    contract = allocated_year()
    sweep("2026-07-01")
    lot = contract.plan.holder.lots.get()
    withdrawal = {"lot": lot.pk, "withdrawn_on": "2026-07-02", "reason": "sold"}
    for url, form in (
        (admin_url(Reading.objects.first()), usage(300)),
        ("/admin/certificates/withdrawal/add/", withdrawal),
    ):
        shown = facts(admin_client.post(url, form))
        assert "2025" in shown["To be allocated again"]
        assert shown["Yearly notices affected"] == "1"
    assert not lot.withdrawals.exists()


def test_an_import_and_its_undoing_show_their_effect(admin_client, billed):
    rows = "供給地点特定番号,開始日,終了日,使用電力量\n"
    rows += f"{billed.site.supply_point},2025/4/1,2025/4/30,300"
    page = admin_client.get(import_text("usage", rows, dry_run=True).get_absolute_url())
    assert "+230.00" in page.text
    record = import_text("usage", rows)
    bill("2025-07")
    output = io.StringIO()
    call_command("undo_import", "last", "--dry-run", stdout=output)
    assert "Net difference (yen): -230.00" in output.getvalue()
    review = admin_client.post(f"/admin/core/change/{record.change.pk}/undo/")
    assert facts(review)["Net difference (yen)"] == "-230.00"
    assert Reading.objects.earliest("first_day").kwh == 300


def test_a_dry_run_of_prices_works_out_every_site(monkeypatch, tmp_path):
    monkeypatch.setattr(_effects, "SITES_IN_A_JOB", 1)
    on_kiwami(3)
    (path := tmp_path / "prices.csv").write_text("プラン,適用開始日,単価\nkiwami,2025/4/1,5")
    output = io.StringIO()
    call_command("import_data", "prices", path, "--dry-run", stdout=output)
    assert "Net difference (yen): +330.00" in output.getvalue()


def test_a_job_stops_at_its_effect_until_told_to_go_ahead(admin_client):
    contract = make_contract("eneos-carbon-free", "2024-04-01")
    add_cycles(contract, "2024-04", [100, 100])
    bill("2024-06")
    EligibleMainPlan.objects.filter(name=contract.main_plan).delete()
    url = admin_url(contract.plan).replace("change", "end-unlisted")
    page = admin_client.post(url, {"last_day": "2024-04-30"}, follow=True)
    assert "Lines to be posted: 1" in page.context["job"].message
    assert Contract.objects.get().last_day is None
    admin_client.post(Job.objects.get().get_absolute_url())
    assert str(Contract.objects.get().last_day) == "2024-04-30"


def test_a_fee_that_lapses_with_its_years_last_charge_is_counted(admin_client):
    add_rates()
    add_cycles(make_contract("kiwami"), "2026-03", [96])
    bill("2026-04")
    url = admin_url(Reading.objects.get()).replace("change", "delete")
    assert facts(admin_client.post(url, {"post": "yes"}))["Net difference (yen)"] == "-11,440.00"


def test_a_list_action_is_reviewed(admin_client, billed):
    add_reading(billed, "2025-06-01", "2025-06-30", 4_000_000)
    call_command("bill", "2025-07", "--accept-unusual", stdout=io.StringIO())
    standing, url = (
        ReadingAcceptance.objects.filter(withdrawn_at=None),
        "/admin/billing/readingacceptance/",
    )
    ticked = {"action": "withdraw_selected", "_selected_action": standing.get().pk, "index": 0}
    assert facts(admin_client.post(url, ticked))["Net difference (yen)"] == "-4,600,000.00"
    assert standing.exists()
    post_reviewed(admin_client, url, ticked)
    assert not standing.exists()


def facts_of(work):
    return dict(effect_of(work)[1].facts)


def test_an_announcement_that_would_be_retracted_is_named():
    make_contract("ishizue")
    import_text("prices", "プラン,適用開始日,料金単価\nishizue,2030-04-01,2")
    sweep("2030-03-01")
    shown = facts_of(PlanPrice.objects.get(unit_price=2).delete)
    assert shown == {
        "Announcements to be corrected": "オプション料金改定のお知らせ",
        "Copies already sent": "1",
    }


def test_a_designation_or_a_plans_tiers_put_the_allocation_out_of_date():
    contract = allocated_year()
    terms, plan = contract.terms.get(), contract.plan
    terms.non_fit_only, plan.last_resort_class = True, ""
    for work in (lambda: save_terms(terms=terms), plan.save):
        assert "2025" in facts_of(work)["To be allocated again"]


def test_a_letter_is_counted_only_once_it_has_gone(billed):
    request = ask(billed, "cancellation", "2025-06-10")
    accept = partial(accept_request, request=request, answered_on=day("2025-06-11"))
    assert facts_of(accept) == {}
    accept(), sweep("2025-06-11")
    withdraw = partial(withdraw_request, request=request, withdrawn_on=day("2025-06-12"))
    assert facts_of(withdraw) == {"Letters to be corrected": "1"}
