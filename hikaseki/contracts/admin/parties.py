from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.admin._dated_changes import DatedSiteAdmin, VoltageFilter
from hikaseki.contracts.admin._occupants import change_name_page, move_in_page
from hikaseki.contracts.admin.filters import AreaFilter
from hikaseki.contracts.models import Customer, Holder, Retailer, Site
from hikaseki.contracts.operations._customers import save_customer
from hikaseki.contracts.operations.contracts import save_site
from hikaseki.core import clock, formats
from hikaseki.core.admin._listed import TemplatesUnlisted
from hikaseki.core.admin._steps import StepsAdmin, step
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import number_column
from hikaseki.core.admin.fields import CodeField, DigitsField, PostalCodeField
from hikaseki.core.counting import tally

CONTRACTS_SHOWN = 10


@admin.register(Retailer)
class RetailerAdmin(TemplatesUnlisted, MasterDataAdmin):
    list_display = ["name", "code", "days_to_pay", "is_sample"]
    search_fields = ["name", "^code"]

    days_to_pay = number_column("payment_days", _("days to pay"))


@admin.register(Holder)
class HolderAdmin(TemplatesUnlisted, MasterDataAdmin):
    list_display = ["name", "code", "registration_number"]
    search_fields = ["name", "^code"]


class ContractPartyAdmin(MasterDataAdmin, StepsAdmin):
    """Shows a site's contracts above its form."""

    change_form_outer_before_template = "contracts/party_contracts.html"

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        party = context["original"]
        if party and request.user.has_perm("contracts.view_contract"):
            contracts = party.contracts.select_related("customer", "site", "plan")
            context["contracts"] = contracts.order_by("-first_day", "number")[:CONTRACTS_SHOWN]
            context["contract_count"] = tally(contracts)
        return super().render_change_form(request, context, *args, **kwargs)


class CustomerForm(forms.ModelForm):
    class Meta:
        field_classes = {"number": CodeField, "postal_code": PostalCodeField}


@admin.register(Customer)
class CustomerAdmin(MasterDataAdmin, StepsAdmin):
    form = CustomerForm
    list_display = ["number", "name", "phone", "email", "postal_code", "address"]
    fields = [
        "number",
        "name",
        "kana",
        "contact_person",
        "phone",
        "email",
        "postal_code",
        "address",
    ]
    ordering = ["number"]
    sortable_by = ["number"]
    search_fields = ["^number", "name_key"]
    search_help_text = _("Number, name, kana, phone or mail")
    actions_detail = ["change_name"]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        edits = request.method == "POST" or "edit" in request.GET or context["is_popup"]
        context["shows_overview"] = context["original"] and not edits
        return super().render_change_form(request, context, *args, **kwargs)

    def response_post_save_change(self, request: HttpRequest, obj: Customer) -> Any:
        """Back to the customer's page, since the call may still be going on."""
        return redirect(request.path)

    def save_model(self, request: HttpRequest, obj: Customer, form: Any, change: bool) -> None:
        save_customer(customer=obj, as_of=clock.today())

    @step(_("Change of name"), permission="contracts.change_customer")
    def change_name(self, request: HttpRequest, customer: Customer) -> HttpResponse:
        return change_name_page(request, customer, customer.name, customer=customer)


class SiteForm(forms.ModelForm):
    class Meta:
        field_classes = {"supply_point": DigitsField}


@admin.register(Site)
class SiteAdmin(DatedSiteAdmin, ContractPartyAdmin):
    form = SiteForm
    list_display = ["grouped_supply_point", "name", "area", "present_voltage", "day"]
    list_filter = [AreaFilter, VoltageFilter]
    ordering = ["supply_point"]
    sortable_by = ["grouped_supply_point"]
    search_fields = ["^supply_point", "name_key"]
    search_help_text = _("Supply point number or site name")
    actions_detail = [*DatedSiteAdmin.actions_detail, "move_in", "rename_site"]

    day = number_column("today.metering_day", _("metering day"))

    @admin.display(description=_("voltage"))
    def present_voltage(self, site: Site) -> str:
        return site.today.get_voltage_display()

    @admin.display(description=_("supply point number"), ordering="supply_point")
    def grouped_supply_point(self, site: Site) -> str:
        return formats.supply_point(site.supply_point)

    @admin.display(description=_("area"))
    def area(self, site: Site) -> str:
        return str(site.area.label)

    @step(_("A new occupant moves in"), permission="contracts.add_contract")
    def move_in(self, request: HttpRequest, site: Site) -> HttpResponse:
        return move_in_page(request, site, opened_from=site)

    @step(_("Change of site name"), permission="contracts.change_site")
    def rename_site(self, request: HttpRequest, site: Site) -> HttpResponse:
        return change_name_page(request, site, site.name, site=site)

    def save_model(self, request: HttpRequest, obj: Site, form: Any, change: bool) -> None:
        save_site(site=obj)
