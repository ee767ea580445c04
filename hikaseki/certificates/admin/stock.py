from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import AllocationLine, AuctionResult, Facility, Lot
from hikaseki.certificates.operations.stock import save_facility, save_lot
from hikaseki.core import clock, formats
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import link, link_column, list_url, number_column
from hikaseki.core.admin.fields import CodeField


class FacilityForm(forms.ModelForm):
    class Meta:
        field_classes = {"code": CodeField}


@admin.register(Facility)
class FacilityAdmin(MasterDataAdmin):
    form = FacilityForm
    list_display = ["code", "name", "source_type", "location", "commissioned_on", "lot_list"]
    list_filter = ["source_type", "uses_outside_resources"]
    search_fields = ["^code", "name_key", "location"]
    search_help_text = _("Facility ID, name or location")
    import_kinds = ["lots"]

    @admin.display(description=_("certificate lots"))
    def lot_list(self, facility: Facility) -> str:
        return link(list_url(Lot, facility=facility.pk), _("Show lots"))

    def save_model(self, request: HttpRequest, obj: Facility, form: Any, change: bool) -> None:
        save_facility(facility=obj)


class BalanceFilter(admin.SimpleListFilter):
    title = _("unallocated kWh")
    parameter_name = "balance"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("free", _("Some free")),
            ("expired", _("Some expired")),
            ("none", _("All allocated")),
        ]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Lot]) -> QuerySet[Lot]:
        left, expired = Q(kwh__gt=F("allocated_kwh")), Q(expires_on__lt=clock.today())
        conditions = {"free": left & ~expired, "expired": left & expired, "none": ~left}
        return queryset.filter(conditions.get(self.value() or "", Q()))


class LotForm(forms.ModelForm):
    class Meta:
        field_classes = {"number": CodeField}


@admin.register(Lot)
class LotAdmin(MasterDataAdmin):
    form = LotForm
    list_display = [
        *("number", "holder", "kind", "plan_year", "facility_name", "received"),
        *("allocated", "free", "expired", "expires_on"),
    ]
    list_filter = ["holder", "year", "kind", BalanceFilter]
    list_select_related = ["holder", "facility"]
    search_fields = ["^number", "^facility__code", "facility__name_key"]
    search_help_text = _("Certificate number, facility ID or facility name")
    autocomplete_fields = ["facility"]
    import_kinds = ["lots"]
    export_kind = "lots"

    facility_name = link_column("facility", _("facility"), "name")
    received = number_column("kwh", _("received (kWh)"))
    allocated = number_column("allocated_kwh", _("allocated (kWh)"))

    @admin.display(description=_("plan year"), ordering="year")
    def plan_year(self, lot: Lot) -> str:
        return str(lot.year or "-")

    @admin.display(description=_("free (kWh)"))
    def free(self, lot: Lot) -> str:
        return _figure(lot.free_kwh(clock.today()))

    @admin.display(description=_("expired (kWh)"))
    def expired(self, lot: Lot) -> str:
        return _figure(lot.expired_kwh(clock.today()))

    @admin.display(description=_("whom it covers"))
    def trace(self, lot: Lot) -> str:
        if not lot.allocated_kwh:
            return "-"
        return link(list_url(AllocationLine, lot=lot.pk), _("Show its customers and contracts"))

    def get_readonly_fields(self, request: HttpRequest, obj: Lot | None = None) -> list[str]:
        return ["allocated", "free", "expired", "trace"] if obj else []

    def save_model(self, request: HttpRequest, obj: Lot, form: Any, change: bool) -> None:
        save_lot(lot=obj)


def _figure(kwh: int) -> str:
    return format_html('<span class="num">{}</span>', formats.number(kwh))


@admin.register(AuctionResult)
class AuctionResultAdmin(MasterDataAdmin):
    list_display = ["auction", "kind", "traded_on", "contract_price", "traded", "offered", "bid"]
    list_filter = ["year", "kind"]
    import_kinds = ["auctions"]
    export_kind = "auctions"

    contract_price = number_column("price", _("contract price (yen/kWh)"), formats.unit_price)
    traded = number_column("traded_kwh", _("traded (kWh)"))
    offered = number_column("offered_kwh", _("offered (kWh)"))
    bid = number_column("bid_kwh", _("bid for (kWh)"))

    @admin.display(description=_("round"))
    def auction(self, result: AuctionResult) -> str:
        return result.round_name
