from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import BankAccount
from hikaseki.certificates.queries._bank_directory import branch_listing
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import badge
from hikaseki.core.admin.fields import DigitsField


class BankAccountForm(forms.ModelForm):
    class Meta:
        field_classes = dict.fromkeys(
            ["bank_code", "branch_code", "number", "originator_code"], DigitsField
        )


@admin.register(BankAccount)
class BankAccountAdmin(MasterDataAdmin):
    form = BankAccountForm
    list_display = [
        "owner",
        "bank_code",
        "branch_code",
        "_listed_briefly",
        "account_type",
        "masked",
        "holder_name",
    ]
    list_select_related = ["customer", "retailer"]
    search_fields = ["^customer__number", "customer__name_key"]
    search_help_text = _("Customer number or name")
    autocomplete_fields = ["customer"]
    fieldsets = [
        (_("whose account"), {"fields": ["customer", "retailer"]}),
        (
            _("bank account"),
            {
                "fields": [
                    *["bank_code", "bank_name", "branch_code", "branch_name", "_listed"],
                    *["account_type", "number", "holder_name"],
                ]
            },
        ),
        (_("transfer file"), {"fields": ["originator_code", "omits_line_breaks"]}),
    ]
    import_kinds = ("accounts",)
    export_kind = "accounts"

    @admin.display(description=_("whose account"))
    def owner(self, account: BankAccount) -> str:
        return str(account)

    @admin.display(description=_("account number"))
    def masked(self, account: BankAccount) -> str:
        return account.masked_number

    @admin.display(description=_("bank and branch in the directory"))
    def _listed(self, account: BankAccount) -> str:
        if not account.pk:
            return gettext("Shown once it is saved.")
        names, warning = branch_listing(account)
        return badge(warning, "warning") if warning else names

    @admin.display(description=_("bank and branch in the directory"))
    def _listed_briefly(self, account: BankAccount) -> str:
        names, warning = branch_listing(account)
        return badge(gettext("Check the codes"), "warning") if warning else names

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["customer", "retailer", "_listed"] if obj else ["_listed"]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if warning := branch_listing(obj).warning:
            messages.warning(request, warning)
