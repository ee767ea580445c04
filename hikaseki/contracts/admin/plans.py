from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.admin._dated_changes import DatedPlanAdmin
from hikaseki.contracts.admin._prices import PriceAdmin
from hikaseki.contracts.admin.plan_steps import PlanStepsAdmin
from hikaseki.contracts.choices import PlanStatus
from hikaseki.contracts.models import CertificateFee, Contract, EligibleMainPlan, Plan, PlanPrice
from hikaseki.core import clock, formats
from hikaseki.core.admin._listed import TemplatesUnlisted
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import badge, link, list_url, number_column


def _fields_between(first: str, last: str) -> list[str]:
    """A section of the plan's fields, in the model's order and with both ends."""
    names = [field.name for field in Plan._meta.fields]
    return names[names.index(first) : names.index(last) + 1]


_GENERAL = _fields_between("code", "holder")
_TABS = {
    _("Who may join"): _fields_between("open_to_low_voltage", "eligibility_clause"),
    _("The monthly charge"): _fields_between("volume_rule", "fee_clause"),
    _("Certificates"): _fields_between("promised_class", "shortfall_premium"),
    _("Notices owed"): _fields_between("owes_renewal_notice", "notice_clause"),
}


class _ArchiveFilter(admin.SimpleListFilter):
    title = _("new contracts")
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[Any]:
        return list(PlanStatus.choices)

    def choices(self, changelist: Any) -> Any:
        unfiltered, *others = super().choices(changelist)
        return [{**unfiltered, "display": _("All but the archived")}, *others]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if self.value():
            return queryset.filter(status=self.value())
        return queryset.exclude(status=PlanStatus.ARCHIVED)


@admin.register(Plan)
class PlanAdmin(TemplatesUnlisted, PlanStepsAdmin, DatedPlanAdmin):
    list_display = [
        "name",
        "code",
        "retailer",
        "holder",
        "standing",
        "present_price_basis",
        "contract_list",
    ]
    list_filter = [_ArchiveFilter]
    list_select_related = ["retailer", "holder"]
    search_fields = ["name", "^code"]
    # A new plan is most easily made from the nearest one.
    save_as = True

    @admin.display(description=_("new contracts"))
    def standing(self, plan: Plan) -> str:
        return badge(plan.get_status_display(), "quiet" if plan.closed_problem else "success")

    @admin.display(description=_("price basis"))
    def present_price_basis(self, plan: Plan) -> str:
        return plan.on(clock.today()).get_price_basis_display()

    @admin.display(description=_("contracts"))
    def contract_list(self, plan: Plan) -> str:
        return link(list_url(Contract, plan__id__exact=plan.pk), _("Show contracts"))

    def get_fieldsets(self, request: HttpRequest, obj: Plan | None = None) -> list[Any]:
        placed = {
            *_GENERAL,
            *(name for names in _TABS.values() for name in names),
            "id",
        }
        rest = [
            field.name for field in Plan._meta.fields if field.editable and field.name not in placed
        ]
        tabs = {**_TABS, _("Start, change and renewal"): rest}
        return [
            (None, {"fields": _GENERAL}),
            *((name, {"fields": fields, "classes": ["tab"]}) for name, fields in tabs.items()),
        ]


@admin.register(EligibleMainPlan)
class EligibleMainPlanAdmin(TemplatesUnlisted, MasterDataAdmin):
    template_key = "plan"
    list_display = ["name", "area", "plan"]
    list_filter = ["plan", "area"]
    list_select_related = ["plan"]
    search_fields = ["name"]


@admin.register(PlanPrice)
class PlanPriceAdmin(TemplatesUnlisted, PriceAdmin):
    template_key = "plan"
    carried_fields = ["plan", "unit_price"]
    import_kinds = ["prices"]
    export_kind = "prices"
    list_display = ["plan", "starts_on", "price"]
    list_filter = ["plan"]
    list_select_related = ["plan"]

    price = number_column("unit_price", _("unit price (yen/kWh)"), formats.unit_price)


@admin.register(CertificateFee)
class CertificateFeeAdmin(TemplatesUnlisted, PriceAdmin):
    template_key = "plan"
    carried_fields = ["plan", "yen"]
    list_display = ["plan", "starts_on", "fee"]
    list_select_related = ["plan"]

    fee = number_column("yen", _("fee before tax (yen)"))
