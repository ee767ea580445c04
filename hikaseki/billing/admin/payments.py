from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import Payment
from hikaseki.billing.queries.unpaid import unpaid_fees
from hikaseki.core import clock
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import link_column, number_column


@admin.register(Payment)
class PaymentAdmin(MasterDataAdmin):
    import_kinds = ["payments"]
    export_kind = "payments"
    list_display = ["paid_on", "payer", "plan_year", "amount"]
    list_filter = ["plan_year"]
    list_select_related = ["customer"]
    list_before_template = "billing/unpaid_fees.html"
    search_fields = ["^customer__number", "customer__name_key"]
    search_help_text = _("Customer number or name")
    autocomplete_fields = ["customer"]

    payer = link_column("customer", _("customer"))
    amount = number_column("yen", _("amount (yen)"))

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        unpaid = {"unpaid": SimpleLazyObject(lambda: unpaid_fees(as_of=clock.today()))}
        return super().changelist_view(request, {**(extra_context or {}), **unpaid})
