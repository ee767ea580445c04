from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.admin._prices import PriceAdmin
from hikaseki.contracts.admin.filters import RenewalFilter, SiteAreaFilter, StandingFilter
from hikaseki.contracts.admin.life import ContractLifeAdmin
from hikaseki.contracts.choices import ContractStatus
from hikaseki.contracts.models import Contract, ContractTerms
from hikaseki.contracts.operations import contracts as operations
from hikaseki.contracts.queries.status import with_status
from hikaseki.contracts.validation import DESIGNATION_FIELDS, TERMS_FIELDS
from hikaseki.core import clock, formats
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import admin_link, admin_url, badge, link_column, number_column
from hikaseki.core.admin.fields import CodeField

_STATUS_TONES = {
    ContractStatus.IN_FORCE: "success",
    ContractStatus.ENDING: "warning",
    ContractStatus.SUSPENDED: "warning",
    ContractStatus.ENDED: "quiet",
    ContractStatus.VOID: "quiet",
}
_TERMS_FIELDSETS: list[Any] = [
    (
        _("Volume and price"),
        {"fields": [name for name in TERMS_FIELDS if name not in DESIGNATION_FIELDS]},
    ),
    (_("Designations"), {"fields": DESIGNATION_FIELDS, "classes": ["collapse"]}),
]
_CONTRACT: Any = (None, {"fields": ["number", "customer", "site", "plan", "first_day", "last_day"]})
_MAIN_CONTRACT: Any = (_("Main contract"), {"fields": ["main_plan", "main_term_last_day"]})
_AGREEMENT: Any = (
    _("Individual agreement"),
    {
        "fields": [
            "price_is_fixed",
            "opts_out_of_settlement",
            "change_notice_days",
            "cancellation_notice_days",
        ]
    },
)


class ContractForm(forms.ModelForm):
    class Meta:
        field_classes = {"number": CodeField}


class TermsForm(forms.ModelForm):
    class Meta:
        field_classes = {"facility_code": CodeField}


@admin.register(Contract)
class ContractAdmin(ContractLifeAdmin, MasterDataAdmin):
    import_kinds = ["contracts"]
    export_kind = "contracts"
    form = ContractForm
    list_display = [
        "number",
        "customer_name",
        "site_name",
        "plan",
        "first_day",
        "last_day",
        "standing",
    ]
    list_filter = ["plan", StandingFilter, SiteAreaFilter, RenewalFilter]
    ordering = ["number"]
    sortable_by = ["number"]
    search_fields = [
        "^number",
        "^customer__number",
        "^site__supply_point",
        "customer__name_key",
        "site__name_key",
    ]
    search_help_text = _("Contract, customer, supply point or name")
    autocomplete_fields = ["customer", "site"]
    fieldsets = [_CONTRACT, _MAIN_CONTRACT, _AGREEMENT]
    add_fieldsets = [_CONTRACT, _MAIN_CONTRACT, *_TERMS_FIELDSETS, _AGREEMENT]

    customer_name = link_column("customer", _("customer"), "name")

    @admin.display(description=_("supply site"))
    def site_name(*arguments: Any) -> str:
        contract = arguments[-1]  # As the shared columns do, it takes any that come before.
        return admin_link(contract.site, contract.site_name)

    @admin.display(description=_("standing"))
    def standing(self, contract: Any) -> str:
        status = ContractStatus(contract.status)
        return badge(status.label, _STATUS_TONES.get(status, "info"))

    def get_queryset(self, request: HttpRequest) -> Any:
        contracts = super().get_queryset(request).select_related("customer", "site", "plan")
        return with_status(contracts, day=clock.today())

    def get_readonly_fields(self, request: HttpRequest, obj: Contract | None = None) -> list[str]:
        return ["number", "customer", "site", "plan"] if obj and operations.is_billed(obj) else []

    def get_form(self, request: HttpRequest, obj: Any = None, *args: Any, **kwargs: Any) -> Any:
        if obj is None:
            # A new contract is entered together with the first version of its terms.
            terms_fields = forms.fields_for_model(
                ContractTerms,
                TERMS_FIELDS,
                formfield_callback=partial(self.formfield_for_dbfield, request=request),
                field_classes=TermsForm.Meta.field_classes,
            )
            kwargs["form"] = type("NewContractForm", (ContractForm,), terms_fields)
        return super().get_form(request, obj, *args, **kwargs)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if contract := context["original"]:
            edits = request.method == "POST" or "edit" in request.GET or context["is_popup"]
            context |= {"shows_overview": not edits, "standing": self.standing(contract)}
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Contract, form: Any, change: bool) -> None:
        if change:
            operations.save_contract(contract=obj)
        else:
            terms = ContractTerms(**{name: form.cleaned_data[name] for name in TERMS_FIELDS})
            picked = obj.site.name
            operations.create_contract(contract=obj, terms=terms)
            if obj.site_name != picked:
                text = _("The site's name was another occupant's. This customer sees “%(name)s”.")
                messages.warning(request, text % {"name": obj.site_name})

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        # Its holds go with it, although nobody may delete a hold by itself.
        listed, counts, _permissions, in_the_way = super().get_deleted_objects(objs, request)
        return listed, counts, set(), in_the_way

    def delete_model(self, request: HttpRequest, obj: Contract) -> None:
        operations.delete_contract(contract=obj)

    def response_post_save_add(self, request: HttpRequest, obj: Contract) -> HttpResponseRedirect:
        return HttpResponseRedirect(admin_url(obj))

    response_post_save_change = response_post_save_add


@admin.register(ContractTerms)
class ContractTermsAdmin(PriceAdmin):
    carried_fields = ["contract"]
    form = TermsForm
    list_select_related = ["contract"]
    list_display = ["contract", "starts_on", "percent", "fixed", "minimum", "price"]
    sortable_by = ()
    search_fields = ["^contract__number"]
    search_help_text = _("contract number")
    autocomplete_fields = ["contract"]
    fieldsets = [
        (
            None,
            {
                "fields": ["contract", "starts_on"],
                "description": _(
                    "Days already billed under other terms are corrected by the next billing run."
                ),
            },
        ),
        *_TERMS_FIELDSETS,
    ]

    percent = number_column("ratio", _("ratio (%)"))
    fixed = number_column("fixed_kwh", _("fixed volume (kWh)"))
    minimum = number_column("minimum_kwh", _("minimum-charge volume (kWh)"))
    price = number_column("unit_price", _("unit price (yen/kWh)"), formats.unit_price)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["contract"] if obj else []

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        """A new version starts as a copy of the latest, so that no designation is lost unseen."""
        initial = super().get_changeform_initial_data(request)
        if not (contract_id := str(initial.get("contract", ""))[:18]).isdecimal():
            return initial
        latest = (
            ContractTerms.objects.filter(contract=int(contract_id)).values(*TERMS_FIELDS).last()
        )
        return {**(latest or {}), **initial}

    def save_model(self, request: HttpRequest, obj: ContractTerms, form: Any, change: bool) -> None:
        operations.save_terms(terms=obj)

    def delete_model(self, request: HttpRequest, obj: ContractTerms) -> None:
        operations.delete_terms(terms=obj)

    def response_post_save_add(
        self, request: HttpRequest, obj: ContractTerms
    ) -> HttpResponseRedirect:
        return HttpResponseRedirect(admin_url(obj.contract))

    response_post_save_change = response_post_save_add
