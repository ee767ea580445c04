"""Customers' requests and replies."""

from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts import request_validation
from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import Contract, ContractRequest, Plan
from hikaseki.contracts.queries.requests import successor_plans
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core.admin._listed import ListedChoiceField
from hikaseki.core.admin.fields import day_field, text_field


class RequestForm(forms.Form):
    """Has only the fields that the kind of request and the contract's plan can use."""

    new_plan = ListedChoiceField(
        Plan.objects.none(),
        label=_("new plan"),
        required=False,
        empty_label=_("Keep the present plan"),
    )
    ratio = forms.DecimalField(
        label=_("New share of your usage (%)"),
        required=False,
        min_value=Decimal(0),
        max_value=Decimal(100),
        decimal_places=4,
    )
    fixed_kwh = forms.IntegerField(
        label=_("New fixed monthly volume (kWh)"),
        help_text=_("Enter either a share or a fixed volume."),
        required=False,
        min_value=1,
        max_value=2**31 - 1,
    )
    wished_on = day_field(
        _("Date you would like (optional)"),
        help_text=_("Leave it empty for the earliest date that your contract allows."),
        required=False,
    )
    note = text_field(_("Your message"), required=False)

    def __init__(
        self, data: Any, *, contract: Contract, kind: RequestKind, as_of: date, **options: Any
    ) -> None:
        super().__init__(data, **options)
        self.request = ContractRequest(contract=contract, kind=kind, requested_on=as_of)
        is_change = kind == RequestKind.CHANGE
        rule = VolumeRule(contract.plan.on(as_of).volume_rule)
        plans = [plan.pk for plan in successor_plans(contract=contract)] if is_change else []
        self.fields["new_plan"].queryset = Plan.objects.filter(pk__in=plans)  # type: ignore[attr-defined]
        offered = {
            "new_plan": Plan.objects.in_use().filter(pk__in=plans).exists() or bool(plans and data),
            "ratio": is_change and rule.takes_ratio,
            "fixed_kwh": is_change and rule == VolumeRule.RATIO_OR_FIXED,
        }
        self.fields = {
            name: field for name, field in self.fields.items() if offered.get(name, True)
        }

    def clean_wished_on(self) -> date | None:
        wished_on: date | None = self.cleaned_data["wished_on"]
        if wished_on and wished_on <= self.request.requested_on:
            raise forms.ValidationError(_("Choose a day after today."))
        return wished_on

    def clean(self) -> None:
        """Fills in `request`, and finds what submitting it would refuse."""
        if self.errors:
            return
        request = self.request
        for name, value in self.cleaned_data.items():
            setattr(request, name, value)
        if request.is_change and not (request.changes or request.new_plan or request.note):
            raise forms.ValidationError(_("Tell us what you would like to change."))
        for name, problem in request_validation.problems_of_requests([request])[0].items():
            self.add_error(name if name in self.fields else None, problem)


class ReplyForm(forms.Form):
    AGREE, OBJECT = "agree", "object"

    reply = forms.ChoiceField(
        label=_("Your reply"),
        choices=[(AGREE, _("We agree to the new price")), (OBJECT, _("We object to it"))],
        widget=forms.RadioSelect,
    )
    note = text_field(_("The reason for an objection (optional)"), required=False)
