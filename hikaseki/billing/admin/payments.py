from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import Payment
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import link_column, number_column


@admin.register(Payment)
class PaymentAdmin(MasterDataAdmin):
    import_kinds = ["payments"]
    export_kind = "payments"
    list_display = ["paid_on", "payer", "plan_year", "amount"]
    list_filter = ["plan_year"]
    list_select_related = ["customer"]
    search_fields = ["^customer__number", "customer__name_key"]
    search_help_text = _("Customer number or name")
    autocomplete_fields = ["customer"]

    payer = link_column("customer", _("customer"))
    amount = number_column("yen", _("amount (yen)"))
