"""What is wrong with a request, as messages by field name, for forms, operations and imports."""

from collections.abc import Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db.models import Min
from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.models import ContractRequest, ContractTerms, Ending
from hikaseki.contracts.queries.requests import date_problem, kind_problem, successor_problem
from hikaseki.contracts.rules.statuses import RequestStatus

_RELATIONS = ("contract", "offer", "new_plan", "successor")


def problems_of_requests(requests: Sequence[ContractRequest]) -> list[dict[str, str]]:
    """For a chunk of requests, each with its contract's plan and site already read."""
    ends = Ending.objects.filter(contract__in=[request.contract_id for request in requests])
    # An unanswered notice may yet be withdrawn, so it bars nothing.
    firm = ends.exclude(request__status=RequestStatus.UNANSWERED)
    firm_ends = dict(firm.values_list("contract").annotate(Min("last_day")))
    return [
        _field_problems(request)
        or _date_problems(request, firm_ends.get(request.contract_id)) | content_problems(request)
        for request in requests
    ]


def content_problems(request: ContractRequest) -> dict[str, str]:
    contract = request.contract
    if problem := validation.void_problem(contract):
        return {"contract": problem}
    if problem := kind_problem(contract.plan, request.kind):
        return {"kind": problem}
    if request.ground and not request.is_termination:
        return {"ground": _("Only the retailer's cancellation has a ground.")}
    if not request.is_change:
        stray = [name for name in request.changes if getattr(request, name) is not None]
        stray += ["new_plan"] if request.new_plan else []
        return dict.fromkeys(stray[:1], _("Only a change carries new terms or a new plan."))
    if not request.replaces_designations and any(
        getattr(request, name) for name in request.DESIGNATIONS
    ):
        return {"replaces_designations": _("Tick this for the designations entered to count.")}
    if request.new_plan and (problem := successor_problem(contract, request.new_plan)):
        return {"new_plan": problem}
    if contract.plan.change_needs_successor and not request.new_plan:
        # The figures are for a plan that is yet to be named.
        return {}
    problems = validation.terms_problems(
        plan=request.new_plan or contract.plan,
        terms=ContractTerms(starts_on=request.wished_on or request.requested_on, **request.changes),
        price_is_fixed=contract.price_is_fixed and not request.new_plan,
    )
    return {name: problem for name, problem in problems.items() if name in request.changes}


def agreed_date_problems(request: ContractRequest) -> dict[str, str]:
    if problem := date_problem(request.effective_on):
        return {"effective_on": problem}
    if not request.agreed_reason.strip():
        return {"agreed_reason": _("An agreed date needs its reason.")}
    if request.effective_on <= request.contract.first_day:
        return {"effective_on": _("The effective date must be after the contract's first day.")}
    return {}


def _field_problems(request: ContractRequest) -> dict[str, str]:
    try:
        request.clean_fields(exclude=_RELATIONS)
    except ValidationError as error:
        return {name: " ".join(messages) for name, messages in error.message_dict.items()}
    return {}


def _date_problems(request: ContractRequest, firm_end: date | None) -> dict[str, str]:
    problems = {
        name: problem
        for name in ("requested_on", "received_on", "wished_on")
        if (problem := date_problem(getattr(request, name)))
    }
    contract = request.contract
    last_day = min(contract.last_day_as_entered or date.max, firm_end or date.max)
    if request.requested_on > last_day:
        problems["requested_on"] = _("Contract %(number)s had already ended on %(day)s.") % {
            "number": contract,
            "day": last_day,
        }
    if request.received_on and request.received_on < request.requested_on:
        problems["received_on"] = _("A request cannot be received before it is made.")
    if request.effective_on and not request.agreed_reason and not request.pk:
        problems["agreed_reason"] = _("An agreed date needs its reason.")
    if request.agreed_reason:
        if request.effective_on is None:
            problems["effective_on"] = _("Enter the agreed date, or remove its reason.")
        else:
            problems |= agreed_date_problems(request)
    return problems
