"""The form for a request, with only the fields that the contract's plan has a use for."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import Party, RequestKind
from hikaseki.contracts.models import Contract, ContractRequest, Plan
from hikaseki.contracts.queries.history import changes_in_words
from hikaseki.contracts.queries.requests import successor_plans
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core import clock
from hikaseki.core.admin._listed import ListedChoiceField
from hikaseki.core.admin._steps import Facts
from hikaseki.core.admin.columns import admin_link
from hikaseki.core.admin.fields import CodeField, day_field, form_of, model_fields


def request_form(contract: Contract, kind: str, party: str = "") -> type[forms.Form]:
    """The form for one kind of request. It asks who made it unless `party` says."""
    plan = contract.plan
    dates = ["requested_on", "wished_on"]
    if party != Party.RETAILER:
        dates.insert(1, "received_on")
    fields = model_fields(ContractRequest, dates if party else ["requested_by", *dates])
    fields["requested_on"].initial = clock.today
    if "received_on" in fields:
        fields["received_on"].help_text = _("If empty, the day of the request.")
    fields["wished_on"].help_text = _("Only if it is later than the plan's earliest date.")
    if kind == RequestKind.CHANGE:
        fields |= _change_fields(contract)
    if (
        kind == RequestKind.CANCELLATION
        and party == Party.RETAILER
        and plan.termination_needs_ground
    ):
        fields |= model_fields(ContractRequest, ["ground"])
        fields["ground"].required = True
    fields["effective_on"] = day_field(
        _("agreed effective date"),
        required=False,
        help_text=_("Only if both sides agreed on a date other than the plan's."),
    )
    remarks = "answer_note" if party == Party.RETAILER and kind != RequestKind.CHANGE else "note"
    return form_of(**fields | model_fields(ContractRequest, ["agreed_reason", remarks]))


def contract_facts(contract: Contract) -> Facts:
    return [
        (_("contract number"), admin_link(contract)),
        (_("customer"), contract.customer.name),
        (_("plan"), contract.plan),
        (_("metering day"), contract.site.today.metering_day),
    ]


def request_facts(request: ContractRequest) -> Facts:
    facts = [
        (_("effective date"), request.effective_on),
        (_("last day of the option"), None if request.is_change else request.last_day),
        (_("answer due"), request.answer_due_on),
        (_("new terms"), changes_in_words(request.summary)),
        (_("remarks"), request.note),
        (_("price revision"), request.offer.revision if request.offer else None),
    ]
    return [(label, value) for label, value in facts if value]


def _change_fields(contract: Contract) -> dict[str, Any]:
    successors = successor_plans(contract=contract)
    plans = [plan.on(clock.today()) for plan in (contract.plan, *successors)]
    rules = {VolumeRule(plan.volume_rule) for plan in plans}
    wanted = {
        "ratio": any(rule.takes_ratio for rule in rules),
        "fixed_kwh": VolumeRule.RATIO_OR_FIXED in rules,
        "unit_price": contract.price_is_fixed
        or any(plan.price_rule.is_per_contract for plan in plans),
    }
    fields = model_fields(ContractRequest, [name for name in wanted if wanted[name]])
    for figure in fields.values():
        figure.help_text = _("If empty, it stays as it is.")
    if successors:
        choices = Plan.objects.filter(pk__in=[plan.pk for plan in successors])
        new_plan = ListedChoiceField(choices, label=_("new plan"), required=False)
        fields = {"new_plan": new_plan, **fields}
    if any(plan.takes_designations for plan in plans):
        names = ["replaces_designations", *ContractRequest.DESIGNATIONS]
        fields |= model_fields(ContractRequest, names)
        fields["replaces_designations"].help_text = _(
            "The designations below then replace all the present ones."
        )
        label = fields["facility_code"].label
        fields["facility_code"] = CodeField(label=label, max_length=40, required=False)
    return fields
