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


class _AskingForm(forms.Form):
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

    def __init__(self, data: Any, *, as_of: date, **options: Any) -> None:
        super().__init__(data, **options)
        self.as_of = as_of

    def _offer(self, plans: list[Plan], rules: set[VolumeRule]) -> None:
        choices = Plan.objects.filter(pk__in=[plan.pk for plan in plans])
        self.fields["new_plan"].queryset = choices  # type: ignore[attr-defined]
        offered = {
            "new_plan": bool(plans) and (bool(self.data) or choices.in_use().exists()),
            "ratio": any(rule.takes_ratio for rule in rules),
            "fixed_kwh": VolumeRule.RATIO_OR_FIXED in rules,
        }
        self.fields = {
            name: field for name, field in self.fields.items() if offered.get(name, True)
        }

    def clean_wished_on(self) -> date | None:
        wished_on: date | None = self.cleaned_data["wished_on"]
        if wished_on and wished_on <= self.as_of:
            raise forms.ValidationError(_("Choose a day after today."))
        return wished_on

    def _check_says_something(self, request: ContractRequest) -> None:
        if request.is_change and not (request.changes or request.new_plan or request.note):
            raise forms.ValidationError(_("Tell us what you would like to change."))


class RequestForm(_AskingForm):
    """For one contract."""

    def __init__(
        self, data: Any, *, contract: Contract, kind: RequestKind, as_of: date, **options: Any
    ) -> None:
        super().__init__(data, as_of=as_of, **options)
        self.request = ContractRequest(contract=contract, kind=kind, requested_on=as_of)
        if kind == RequestKind.CHANGE:
            plans = successor_plans(contract=contract)
            self._offer(plans, {VolumeRule(contract.plan.on(as_of).volume_rule)})
        else:
            self._offer([], set())

    def clean(self) -> None:
        """Fills in `request`, and finds what submitting it would refuse."""
        if self.errors:
            return
        request = self.request
        for name, value in self.cleaned_data.items():
            setattr(request, name, value)
        self._check_says_something(request)
        for name, problem in request_validation.problems_of_requests([request])[0].items():
            self.add_error(name if name in self.fields else None, problem)


class ReplyForm(forms.Form):
    AGREE, OBJECT = "agree", "object"

    reply = forms.ChoiceField(
        label=_("Your reply"),
        choices=[(AGREE, _("We agree to the new price")), (OBJECT, _("We object to it"))],
        widget=forms.RadioSelect,
    )
    withdraws_objections = forms.BooleanField(
        label=_("If we agree, also withdraw our earlier objections"), required=False
    )
    note = text_field(_("Your reason or message (optional)"), required=False)
