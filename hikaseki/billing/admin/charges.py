from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.admin.filters import BillingMonthFilter
from hikaseki.billing.models import Charge
from hikaseki.billing.queries._explanation import corrections_of
from hikaseki.billing.queries.working import working_of
from hikaseki.core import formats
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import badge, link_column, number_column
from hikaseki.core.admin.pages import record_page
from hikaseki.core.periods import Month


@admin.register(Charge)
class ChargeAdmin(ReadOnlyAdmin):
    export_kind = "charges"
    list_select_related = ["contract", "customer", "plan", "run"]
    list_display = [
        "number",
        "customer_name",
        "plan",
        "month",
        "what",
        "first_day",
        "last_day",
        "green",
        "yen",
    ]
    list_filter = [BillingMonthFilter, "plan", "kind", "is_reversal", "is_migrated"]
    sortable_by = ()
    search_fields = [
        "^contract__number",
        "^contract__customer__number",
        "^contract__site__supply_point",
        "contract__customer__name_key",
    ]
    search_help_text = _("Contract, customer, supply point or name")

    customer_name = link_column("customer", _("customer"), "name")
    green = number_column("green_kwh", _("green volume (kWh)"))
    yen = number_column("amount_sen", _("amount (yen)"), formats.sen)

    @admin.display(description=_("contract number"))
    def number(self, charge: Charge) -> str:
        return charge.contract.number

    @admin.display(description=_("billing month"))
    def month(self, charge: Charge) -> str:
        return format_html('<span class="nowrap">{}</span>', Month.of(charge.run.month))

    @admin.display(description=_("kind of charge"))
    def what(self, charge: Charge) -> str:
        if charge.is_migrated and not charge.is_reversal:
            return badge(_("Migrated"))
        return badge(_("reversal"), "warning") if charge.is_reversal else charge.get_kind_display()

    def change_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        charge = self.readable_object(request, object_id)
        context = {"charge": charge, "steps": working_of(charge), "next": charge.successors.first()}
        context["corrections"] = corrections_of(charge, among=Charge.objects.unrecalled())
        return record_page(request, charge, "billing/charge.html", context)
