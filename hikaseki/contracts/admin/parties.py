from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.admin.filters import AreaFilter
from hikaseki.contracts.models import Contract, Customer, Holder, Retailer, Site
from hikaseki.contracts.operations.contracts import save_site
from hikaseki.core import formats
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import link, list_url, number_column
from hikaseki.core.admin.fields import CodeField, DigitsField, PostalCodeField


@admin.register(Retailer)
class RetailerAdmin(MasterDataAdmin):
    list_display = ["name", "code", "days_to_pay", "is_sample"]
    search_fields = ["name", "^code"]

    days_to_pay = number_column("payment_days", _("days to pay"))


@admin.register(Holder)
class HolderAdmin(MasterDataAdmin):
    list_display = ["name", "code"]
    search_fields = ["name", "^code"]


class CustomerForm(forms.ModelForm):
    class Meta:
        field_classes = {"number": CodeField, "postal_code": PostalCodeField}


@admin.register(Customer)
class CustomerAdmin(MasterDataAdmin):
    form = CustomerForm
    list_display = ["number", "name", "email", "postal_code", "address", "contract_list"]
    ordering = ["number"]
    sortable_by = ["number"]
    search_fields = ["^number", "name_key"]
    search_help_text = _("Customer number or name")

    @admin.display(description=_("contracts"))
    def contract_list(self, customer: Customer) -> str:
        return link(list_url(Contract, customer=customer.pk), _("Show contracts"))


class SiteForm(forms.ModelForm):
    class Meta:
        field_classes = {"supply_point": DigitsField}


@admin.register(Site)
class SiteAdmin(MasterDataAdmin):
    form = SiteForm
    list_display = ["grouped_supply_point", "name", "area", "voltage", "day", "contract_list"]
    list_filter = [AreaFilter, "voltage"]
    ordering = ["supply_point"]
    sortable_by = ["grouped_supply_point"]
    search_fields = ["^supply_point", "name_key"]
    search_help_text = _("Supply point number or site name")

    day = number_column("metering_day", _("metering day"))

    @admin.display(description=_("supply point number"), ordering="supply_point")
    def grouped_supply_point(self, site: Site) -> str:
        return formats.supply_point(site.supply_point)

    @admin.display(description=_("area"))
    def area(self, site: Site) -> str:
        return str(site.area.label)

    @admin.display(description=_("contracts"))
    def contract_list(self, site: Site) -> str:
        return link(list_url(Contract, site=site.pk), _("Show contracts"))

    def save_model(self, request: HttpRequest, obj: Site, form: Any, change: bool) -> None:
        save_site(site=obj)
