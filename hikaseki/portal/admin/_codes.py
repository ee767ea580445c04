"""Letters with a registration code, for customers who have no mail address."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from hikaseki.contracts.models import Customer, Plan
from hikaseki.core import clock
from hikaseki.core._scoping import changeable
from hikaseki.core.admin._listed import ListedChoiceField
from hikaseki.core.admin.columns import badge, list_url
from hikaseki.core.admin.fields import CodeField
from hikaseki.core.admin.pages import operation_page
from hikaseki.portal.admin.access import AccessAdmin
from hikaseki.portal.models import RegistrationCode
from hikaseki.portal.operations._codes import print_letters, revoke_codes
from hikaseki.portal.queries._codes import asked_letters, awaiting_letter
from hikaseki.portal.views.downloads import download

_STATUS = RegistrationCode.Status
_TONES = {_STATUS.ASKED: "warning", _STATUS.OPEN: "info", _STATUS.USED: "success"}


class RegistrationLettersForm(forms.Form):
    plan = ListedChoiceField(
        Plan.objects.all(),
        label=_("plan"),
        required=False,
        help_text=_("Its customers who have no mail address, no user and no valid code."),
    )
    number = CodeField(
        label=_("customer number"),
        required=False,
        max_length=40,
        help_text=_("For one customer. Any earlier code of theirs stops working."),
    )

    def clean(self) -> dict[str, Any]:
        plan, number = self.cleaned_data.get("plan"), self.cleaned_data.get("number")
        if plan and number:
            raise forms.ValidationError(_("Choose a plan or enter a customer number, not both."))
        if not number:
            return {
                "customers": awaiting_letter(plan=plan, as_of=clock.today(), now=timezone.now())
            }
        customers = Customer.objects.filter(number=number)
        if not customers.exists():
            message = _("No customer has the number %(numbers)s.") % {"numbers": number}
            raise forms.ValidationError({"number": message})
        return {"customers": customers}


@admin.register(RegistrationCode)
class RegistrationCodeAdmin(AccessAdmin):
    list_display = ["customer", "status", "asked_on", "printed_at", "expires_at", "printed_by"]
    fields = ["customer_link", "status", "printed_at", "printed_by", "expires_at", "used_at"]
    list_select_related = ["customer", "printed_by"]
    search_fields = ["^customer__number", "customer__name_key"]
    search_help_text = _("Customer number or name")
    actions = ["revoke_selected"]
    actions_list = ["print_letters"]

    def has_invite_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("portal.invite_customer")

    @admin.display(description=_("status"))
    def status(self, code: RegistrationCode) -> str:
        status = code.status_at(timezone.now())
        return badge(status.label, _TONES.get(status, "quiet"))

    @action(description=_("Print registration letters"), permissions=["invite"])
    def print_letters(self, request: Any) -> Any:
        def perform(data: dict[str, Any]) -> Any:
            # A code opens all of a customer's contracts.
            customers = changeable(data["customers"], request.user)
            pdf = print_letters(customers=customers, now=timezone.now(), user=request.user)
            return download(pdf, f"ポータル登録のご案内_{timezone.localtime():%Y-%m-%d_%H%M%S}.pdf")

        return operation_page(
            request,
            title=_("Print registration letters"),
            introduction=_(
                "With both fields empty, it prints for those who asked in the portal: %(count)s. "
                "A PDF holds up to 200 letters, so press again for the next. It is not kept: "
                "if you lose it, revoke its codes in the list and print again."
            )
            % {"count": asked_letters().count()},
            form_class=RegistrationLettersForm,
            submit_label=_("Print registration letters"),
            perform=perform,
            back_url=list_url(RegistrationCode),
            is_edit=False,
        )

    @admin.action(description=_("Revoke the code"), permissions=["invite"])
    def revoke_selected(self, request: HttpRequest, queryset: QuerySet[Any]) -> HttpResponse:
        codes = RegistrationCode.objects
        return self._ask_for_each(
            request,
            queryset,
            lambda row: revoke_codes(codes=codes.filter(pk=row.pk), now=timezone.now()),
            title=_("Revoke the code"),
            check=lambda row: (
                _("It has been used or revoked.") if row.used_at or row.revoked_at else ""
            ),
        )
