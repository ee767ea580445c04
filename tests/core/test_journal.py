"""Whatever one edit or one import writes points at one change."""

from decimal import Decimal

import pytest
from django.apps import apps
from django.db import transaction
from django.urls import reverse
from tablib import Dataset

from hikaseki.backoffice import roles
from hikaseki.billing.models import Reading, ReadingCorrection, TradingFee
from hikaseki.billing.queries._rate_authors import change_behind
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.resources.rates import TradingFeeImport
from hikaseki.contracts.models import Contract, Plan, PlanPrice, Site, SiteChange
from hikaseki.contracts.operations.contracts import save_site
from hikaseki.core._four_eyes import require_second_person
from hikaseki.core._journal import changing, give_reason
from hikaseki.core.errors import Refusal
from hikaseki.core.models import Change
from tests.core.imports.test_datasets import TABLES
from tests.support.billing import add_rates, bill
from tests.support.sample import import_text
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


def imported(kind, **options):
    return import_text(kind, "\n".join(TABLES[kind][:3]), **options)


def test_every_history_has_the_link():
    for model in apps.get_models():
        if hasattr(model, "history"):
            assert model.history.model._meta.get_field("change").related_model is Change


def test_an_import_is_one_change_for_its_versions_readings_corrections_and_notes():
    contracts, usage = imported("contracts").change, imported("usage").change
    corrected = import_text("usage", "\n".join(TABLES["usage"][:3]) + "1").change

    assert Contract.history.filter(change=contracts).count() == 2
    assert Site.history.filter(change=contracts).count() == 2
    assert set(usage.rows_added(Reading)) == set(Reading.objects.all())
    assert ReadingCorrection.objects.get().change == corrected
    notes = SiteChange.objects.order_by("pk").values_list("change", flat=True)
    assert list(notes) == [usage.pk, usage.pk, corrected.pk]


def test_a_preview_an_unchanged_file_and_a_billing_run_leave_no_change():
    imported("contracts")
    imported("usage")
    add_rates()
    count = Change.objects.count()

    imported("contracts")
    imported("prices", dry_run=True)
    with changing():
        bill("2025-05")

    assert Change.objects.count() == count


def test_a_dataset_is_a_change_by_its_user():
    clerk = make_staff(roles.CLERK)
    TradingFeeImport().import_data(Dataset([2025, "0.1"], headers=["年度", "手数料"]), user=clerk)

    change = TradingFee.history.get().change
    assert (change.import_kind, change.made_by) == ("trading-fees", clerk)


def test_an_operation_called_bare_is_one_change_that_says_what_it_was():
    imported("contracts")
    site = Site.objects.get(name="工場")
    site.metering_day = 16
    save_site(site=site)

    change = site.history.latest().change
    assert SiteChange.objects.get().change == change
    assert (change.action, change.record_name) == ("~", str(site))


def test_a_change_that_was_rolled_back_is_made_again_with_its_reason():
    with changing():
        with transaction.atomic():
            TradingFee.objects.create(fiscal_year=2025, unit_fee=1)
            give_reason("入力誤り")
            transaction.set_rollback(True)
        fee = TradingFee.objects.create(fiscal_year=2026, unit_fee=1)

    change = fee.history.get().change
    assert (change.reason, change.record_name) == ("入力誤り", "2026")
    page = signed_in(make_staff(roles.VIEWER)).get(
        reverse("admin:billing_tradingfee_history", args=[fee.pk])
    )
    assert "入力誤り" in page.text


def test_an_edit_in_the_admin_has_its_author():
    clerk = make_staff(roles.CLERK)
    signed_in(clerk).post(
        reverse("admin:billing_tradingfee_add"), {"fiscal_year": 2025, "unit_fee": "0.1"}
    )

    assert TradingFee.history.get().change.made_by == clerk


def behind(edit):
    before = entered_rates()
    edit()
    after = entered_rates()
    return {change_behind(rate) for rate in before + after if (rate in before) != (rate in after)}


def test_a_changed_rate_leads_to_its_change_unless_sql_made_it():
    price = PlanPrice.objects.get(plan__code="kiwami")
    price.starts_on = price.starts_on.replace(year=2019)
    assert behind(price.save) == {price.history.latest().change}
    assert behind(lambda: PlanPrice.objects.update(unit_price=Decimal(9))) == {None}
    assert behind(price.delete) == {Change.objects.latest("pk")}


def test_a_later_edit_of_a_plans_name_is_not_taken_for_the_change_of_its_rules():
    plan = Plan.objects.get(code="kiwami")

    def edit():
        plan.adds_losses = False
        plan.save()
        plan.name = "別名"
        plan.save()

    assert behind(edit) == {plan.history.all()[1].change}


def test_four_eyes_bar_only_the_author_and_only_when_turned_on(settings):
    author, other = make_staff(roles.APPROVER), make_staff(roles.APPROVER)
    require_second_person(author_id=author.pk, approver=author)

    settings.HIKASEKI_FOUR_EYES = True
    require_second_person(author_id=author.pk, approver=other)
    require_second_person(author_id=None, approver=None)
    with pytest.raises(Refusal):
        require_second_person(author_id=author.pk, approver=author)
