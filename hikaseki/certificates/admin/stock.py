from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q, QuerySet
from django.db.models.lookups import GreaterThan
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.apps import CertificatesConfig
from hikaseki.certificates.models import AllocationLine, AuctionResult, Facility, Lot, Withdrawal
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.operations.stock import save_facility, save_lot
from hikaseki.certificates.operations.withdrawals import delete_withdrawal, save_withdrawal
from hikaseki.certificates.queries._lots import double_warnings, undercut_years
from hikaseki.core import clock, formats
from hikaseki.core.admin._steps import StepsAdmin, step
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import (
    add_url,
    admin_url,
    link,
    link_column,
    list_url,
    number_column,
)
from hikaseki.core.admin.fields import CodeField


class FacilityForm(forms.ModelForm):
    class Meta:
        field_classes = {"code": CodeField}


@admin.register(Facility)
class FacilityAdmin(MasterDataAdmin):
    form = FacilityForm
    list_display = ["code", "name", "source_type", "location", "commissioned_on", "lot_list"]
    list_filter = ["source_type", "uses_outside_resources", "co_firing", "repowering"]
    search_fields = ["^code", "name_key", "location"]
    search_help_text = _("Facility ID, name or location")
    import_kinds = ["lots"]

    def get_exclude(self, request: HttpRequest, obj: Any = None) -> Any:
        return None if CertificatesConfig._shows_grid_areas() else ["grid_area"]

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
            ("withdrawn", _("Some withdrawn")),
        ]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Lot]) -> QuerySet[Lot]:
        left, expired = Q(GreaterThan(UNUSED_KWH, 0)), Q(expires_on__lt=clock.today())
        conditions = {
            "free": left & ~expired,
            "expired": left & expired,
            "none": ~left & Q(allocated_kwh__gt=0),
            "withdrawn": Q(withdrawn_kwh__gt=0),
        }
        return queryset.filter(conditions.get(self.value() or "", Q()))


class _RightsFilter(admin.SimpleListFilter):
    title = _("fixing of rights")
    parameter_name = "rights"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("open", _("Allocated, but not fixed yet")), ("fixed", _("Rights fixed"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Lot]) -> QuerySet[Lot]:
        conditions = {
            "open": Q(rights_fixed_on=None, allocated_kwh__gt=0, year__isnull=False),
            "fixed": Q(rights_fixed_on__isnull=False),
        }
        return queryset.filter(conditions.get(self.value() or "", Q()))


class LotForm(forms.ModelForm):
    class Meta:
        field_classes = {"number": CodeField, "registry_reference": CodeField}


@admin.register(Lot)
class LotAdmin(StepsAdmin, MasterDataAdmin):
    form = LotForm
    actions_detail = ["withdraw"]
    change_form_outer_before_template = "certificates/lot_notes.html"
    list_display = [
        *("number", "holder", "kind", "plan_year", "facility_name", "received"),
        *("allocated", "free", "expired", "withdrawn", "expires_on"),
    ]
    list_filter = ["holder", "year", "kind", BalanceFilter, _RightsFilter]
    list_select_related = ["holder", "facility"]
    search_fields = ["^number", "^registry_reference", "^facility__code", "facility__name_key"]
    search_help_text = _("Certificate number, facility ID or facility name")
    autocomplete_fields = ["facility"]
    import_kinds = ["lots"]
    export_kind = "lots"

    facility_name = link_column("facility", _("facility"), "name")
    received = number_column("kwh", _("received (kWh)"))
    allocated = number_column("allocated_kwh", _("allocated (kWh)"))
    withdrawn = number_column("withdrawn_kwh", _("withdrawn (kWh)"))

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
        if not lot.cited_kwh:
            return "-"
        return link(list_url(AllocationLine, lot=lot.pk), _("Show its customers and contracts"))

    @admin.display(description=_("withdrawals from lots"))
    def withdrawal_list(self, lot: Lot) -> str:
        if not lot.withdrawn_kwh:
            return "-"
        return link(list_url(Withdrawal, lot=lot.pk), _("Show its withdrawals"))

    @step(
        _("Withdraw from the lot"),
        permission="certificates.add_withdrawal",
        when=lambda lot: lot.kwh > lot.withdrawn_kwh,
    )
    def withdraw(self, request: HttpRequest, lot: Lot) -> HttpResponse:
        return redirect(add_url(Withdrawal, lot=lot.pk, withdrawn_on=clock.today()))

    def get_readonly_fields(self, request: HttpRequest, obj: Lot | None = None) -> list[str]:
        shown = ["allocated", "free", "expired", "withdrawn", "trace", "withdrawal_list"]
        return shown if obj else []

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if lot := kwargs.get("obj"):
            years = undercut_years(Lot.objects.filter(pk=lot.pk))
            context["lot_warnings"] = [*map(str, years), *double_warnings([lot])]
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Lot, form: Any, change: bool) -> None:
        save_lot(lot=obj)

    def response_add(
        self, request: HttpRequest, obj: Lot, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        for warning in double_warnings([obj]):
            messages.warning(request, warning)
        return super().response_add(request, obj, *args, **kwargs)


@admin.register(Withdrawal)
class WithdrawalAdmin(MasterDataAdmin):
    """Deleting one takes it back."""

    list_display = ["withdrawn_on", "lot_number", "reason", "withdrawn", "note"]
    list_filter = ["reason", "lot__holder"]
    list_select_related = ["lot"]
    search_fields = ["^lot__number"]
    search_help_text = _("certificate number")
    autocomplete_fields = ["lot"]
    import_kinds = ["withdrawals"]
    export_kind = "withdrawals"

    lot_number = link_column("lot", _("certificate lot"))
    withdrawn = number_column("kwh", _("withdrawn (kWh)"))

    def save_model(self, request: HttpRequest, obj: Withdrawal, form: Any, change: bool) -> None:
        save_withdrawal(withdrawal=obj, as_of=clock.today())

    def delete_model(self, request: HttpRequest, obj: Withdrawal) -> None:
        delete_withdrawal(withdrawal=obj)

    def response_post_save_add(self, request: HttpRequest, obj: Withdrawal) -> Any:
        """Goes to the lot, whose page shows its new balance and any year to allocate again."""
        return redirect(admin_url(obj.lot))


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
