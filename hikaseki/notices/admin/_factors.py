"""The published emission factors, and the menu that each plan is."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import badge
from hikaseki.core.admin.fields import CodeField
from hikaseki.notices.models import EmissionFactor, PlanMenu
from hikaseki.notices.queries._factors import plan_factor, plan_factors


class _MenuForm(forms.ModelForm):
    class Meta:
        field_classes = {"registration_number": CodeField, "menu": CodeField}


@admin.register(EmissionFactor)
class EmissionFactorAdmin(MasterDataAdmin):
    form = _MenuForm
    list_display = [
        *("supplier", "menu", "fiscal_year", "basic_factor", "adjusted_factor", "published_on")
    ]
    list_filter = ["year"]
    ordering = ["-year", "registration_number", "menu", "-published_on"]
    search_fields = ["^registration_number", "supplier_name"]
    search_help_text = _("Registration number or supplier")
    import_kinds = ["emission-factors"]
    export_kind = "emission-factors"

    @admin.display(description=_("licensed supplier"), ordering="registration_number")
    def supplier(self, factor: EmissionFactor) -> str:
        return f"{factor.registration_number} {factor.supplier_name}"

    @admin.display(description=_("year of the emissions"), ordering="year")
    def fiscal_year(self, factor: EmissionFactor) -> str:
        return str(factor.year)

    @admin.display(description=_("basic emission factor (t-CO2/kWh)"))
    def basic_factor(self, factor: EmissionFactor) -> str:
        return factor.basic_as_published

    @admin.display(description=_("adjusted emission factor (t-CO2/kWh)"))
    def adjusted_factor(self, factor: EmissionFactor) -> str:
        return factor.adjusted_as_published


@admin.register(PlanMenu)
class PlanMenuAdmin(MasterDataAdmin):
    form = _MenuForm
    list_display = ["plan", "fiscal_year", "registration_number", "menu", "shown"]
    list_filter = ["year"]
    list_select_related = ["plan"]
    import_kinds = ["emission-factors"]

    @admin.display(description=_("year of the emissions"), ordering="year")
    def fiscal_year(self, tie: PlanMenu) -> str:
        return str(tie.year)

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        ties = changelist.result_list
        stated = plan_factors([(tie.plan_id, tie.year) for tie in ties])
        for tie, each in zip(ties, stated, strict=True):
            tie.stated = each
        return changelist

    @admin.display(description=_("adjusted emission factor (t-CO2/kWh)"))
    def shown(self, tie: Any) -> str:
        # An export of the list reads its rows afresh.
        stated = getattr(tie, "stated", None) or plan_factor(plan=tie.plan, year=tie.year)
        factor = stated.factor
        if factor is None:
            return badge(_("Not published yet"), "quiet")
        if factor.menu != tie.menu:
            return badge(f"{factor.adjusted_as_published} {factor.menu}", "warning")
        return factor.adjusted_as_published
