from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import BankAccount
from hikaseki.certificates.operations.accounts import approve_account
from hikaseki.certificates.queries._bank_directory import branch_listing
from hikaseki.core import clock
from hikaseki.core.admin._bulk import bulk_page
from hikaseki.core.admin._steps import Facts, StepsAdmin, step, step_page
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import badge, list_url
from hikaseki.core.admin.fields import DigitsField, form_of

_ON_APPROVAL = _("Compare it with what its owner sent you. A later change needs approval again.")
_SEEN_FORM = form_of(digest=forms.CharField(widget=forms.HiddenInput))


class BankAccountForm(forms.ModelForm):
    class Meta:
        field_classes = dict.fromkeys(
            ["bank_code", "branch_code", "number", "originator_code"], DigitsField
        )


@admin.register(BankAccount)
class BankAccountAdmin(StepsAdmin, MasterDataAdmin):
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
    list_select_related = ["customer", "retailer", "approval__approved_by"]
    actions = ["approve_selected"]
    actions_detail = ["approve"]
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

    @admin.display(description=_("second person's approval"))
    def _approval(self, account: BankAccount) -> str:
        if account.awaits_approval:
            return badge(_("Not approved yet"), "warning")
        return str(account.approval)

    def get_list_display(self, request: HttpRequest) -> Any:
        return [*self.list_display, *(["_approval"] if settings.HIKASEKI_FOUR_EYES else [])]

    @step(
        _("Approve the account"),
        permission="certificates.change_bankaccount",
        when=lambda account: account.awaits_approval,
    )
    def approve(self, request: HttpRequest, account: BankAccount) -> HttpResponse:
        return step_page(
            request,
            account,
            introduction=_ON_APPROVAL,
            facts=[(_("whose account"), account), *_facts(account)],
            form_class=_SEEN_FORM,
            initial={"digest": account.digest},
            perform=lambda seen: approve_account(
                account=account, as_of=clock.today(), user=request.user, **seen
            ),
            submit_label=_("Approve the account"),
            back_url=list_url(BankAccount),
        )

    def has_approve_permission(self, request: HttpRequest) -> bool:
        return settings.HIKASEKI_FOUR_EYES and self.has_change_permission(request)

    @admin.action(description=_("Approve the account"), permissions=["approve"])
    def approve_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        return bulk_page(
            request,
            queryset,
            title=_("Approve the account"),
            introduction=_ON_APPROVAL,
            check=lambda account: "" if account.awaits_approval else _("It is already approved."),
            facts=_facts,
            row_form_class=_SEEN_FORM,
            row_initial=lambda account: {"digest": account.digest},
            perform=lambda account, seen: approve_account(
                account=account, as_of=clock.today(), user=request.user, **seen
            ),
        )

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["customer", "retailer", "_listed"] if obj else ["_listed"]

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if warning := branch_listing(obj).warning:
            messages.warning(request, warning)


def _facts(account: BankAccount) -> Facts:
    last, listing = account.history.first(), branch_listing(account)
    return [
        (_("bank and branch in the directory"), listing.warning or listing.names),
        (_("bank code"), f"{account.bank_code}-{account.branch_code}"),
        (_("account number"), f"{account.get_account_type_display()} {account.number}"),
        (_("account holder (kana)"), account.holder_name),
        (_("last changed by"), (last and last.history_user) or "-"),
    ]
