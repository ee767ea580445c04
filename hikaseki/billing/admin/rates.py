from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import LossRate, TaxRate, TradingFee
from hikaseki.core.admin._dated import DatedAdmin
from hikaseki.core.admin.columns import number_column


@admin.register(LossRate)
class LossRateAdmin(DatedAdmin):
    carried_fields = ["area", "voltage", "percent"]
    import_kinds = ["loss-rates"]
    export_kind = "loss-rates"
    list_display = ["area", "voltage", "starts_on", "rate"]
    list_filter = ["area", "voltage"]

    rate = number_column("percent", _("loss rate (%)"))


@admin.register(TradingFee)
class TradingFeeAdmin(DatedAdmin):
    carried_fields = ["unit_fee"]
    import_kinds = ["trading-fees"]
    export_kind = "trading-fees"
    list_display = ["fiscal_year", "fee"]

    fee = number_column("unit_fee", _("fee before tax (yen/kWh)"))


@admin.register(TaxRate)
class TaxRateAdmin(DatedAdmin):
    list_display = ["starts_on", "rate", "transition_last_day"]

    rate = number_column("percent", _("tax rate (%)"))
