"""Carrying out an accepted change, and undoing it. Needs `Lock.CONTRACTS`."""

from datetime import date
from itertools import count

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import ProtectedError
from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models import (
    Contract,
    ContractRequest,
    ContractTerms,
    Ending,
    EventKind,
    Plan,
)
from hikaseki.contracts.operations._feed import feed_requests
from hikaseki.contracts.operations.contracts import create_contract
from hikaseki.contracts.operations.events import event, move, request_event
from hikaseki.contracts.operations.last_days import settle_last_days
from hikaseki.contracts.operations.versions import TermsEditor
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.contracts.rules.versions import Figures
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core.errors import Refusal
from hikaseki.core.models._feed import FeedKind


def apply_change(request: ContractRequest, day: date, user: User | None) -> None:
    """Leaves on the request, unsaved, what undoing it will need."""
    contract = request.contract
    contract.refresh_from_db()
    if request.effective_on not in contract.period:
        raise Refusal(
            _("Contract %(number)s is not in force on %(day)s.")
            % {"number": contract, "day": request.effective_on}
        )
    editor = TermsEditor([contract], request.effective_on)
    figures = editor.figures(contract.pk)
    if request.new_plan:
        _start_successor(request, request.new_plan, figures, day, user)
        return
    if contract.plan.change_needs_successor:
        raise Refusal(_("Any change to this plan moves to another. Name the new plan first."))
    if not request.changes:
        raise Refusal(_("The request does not say what changes. Enter that first."))
    _check_no_rival(request)
    if problems := validation.terms_problems(
        plan=contract.plan,
        terms=ContractTerms(starts_on=request.effective_on, **figures | request.changes),
        price_is_fixed=contract.price_is_fixed,
        stored=contract.terms.all(),
    ):
        raise ValidationError(problems)
    request.replaced = editor.amend(contract.pk, request.changes)
    editor.save(user)


def undo_change(request: ContractRequest, user: User | None) -> None:
    successor = request.successor
    # Saved first, so that the change no longer counts among those that stand.
    ContractRequest.objects.filter(pk=request.pk).update(
        status=RequestStatus.UNANSWERED, successor=None
    )
    request.successor = None
    if successor is None:
        editor = TermsEditor([request.contract], request.effective_on)
        editor.revert(request.contract_id, request.changes, request.replaced)
        editor.save(user)
        return
    Ending.objects.filter(request=request).delete()
    successor.endings.update(contract=request.contract)
    delete_unused_contract(successor)
    settle_last_days([request.contract_id], user)


def lapse_change(
    request: ContractRequest, day: date, user: User | None, *, notify: bool = True
) -> None:
    if request.status == RequestStatus.ACCEPTED:
        undo_change(request, user)
    move(request, RequestStatus.LAPSED)
    request.answered_on, request.answer_note, request.awaits_notice = day, "", notify
    request.save()
    request_event(request, EventKind.REQUEST_LAPSED, day, user).save()
    feed_requests(FeedKind.REQUEST_ANSWERED, [request])


def delete_unused_contract(contract: Contract) -> None:
    try:
        contract.delete()
    except ProtectedError:
        raise Refusal(
            _("Contract %(number)s has charges or other records, so it can only be ended.")
            % {"number": contract}
        ) from None


def _check_no_rival(request: ContractRequest) -> None:
    same_day = request.contract.requests.filter(
        status=RequestStatus.ACCEPTED, effective_on=request.effective_on
    ).exclude(pk=request.pk)
    for other in same_day:
        if other.changes.keys() & request.changes.keys():
            raise Refusal(
                _("%(other)s already changes the same terms on that day. Withdraw it first.")
                % {"other": other}
            )


def _start_successor(
    request: ContractRequest, plan: Plan, figures: Figures, day: date, user: User | None
) -> None:
    contract = request.contract
    if contract.requests.filter(successor__isnull=False).exists():
        raise Refusal(_("Another change of plan has been accepted. Withdraw it first."))
    if request.effective_on == contract.first_day:
        raise Refusal(_("The effective date must be after the contract's first day."))
    later_endings = list(contract.endings.values_list("pk", flat=True))
    Ending.objects.create(
        contract=contract, cause=EndCause.PLAN_CHANGE, last_day=request.last_day, request=request
    )
    settle_last_days([contract.pk], user)
    successor = Contract(
        number=_successor_number(contract),
        customer=contract.customer,
        site=contract.site,
        plan=plan,
        first_day=request.effective_on,
        last_day=contract.last_day,
        main_plan=contract.main_plan,
        main_term_last_day=contract.main_term_last_day
        or contract.term_calendar.term_holding(request.effective_on).last_day,
    )
    terms = ContractTerms(**_carried_over(figures, plan.on(request.effective_on)) | request.changes)
    create_contract(contract=successor, terms=terms)
    # From here on the successor has what was to end the contract.
    Contract.objects.filter(pk=successor.pk).update(last_day=contract.last_day_as_entered)
    Ending.objects.filter(pk__in=later_endings).update(contract=successor)
    settle_last_days([successor.pk], user)
    request.successor = successor
    facts = {"number": contract.number, "plan": contract.plan.name}
    event(
        successor.pk, EventKind.SUCCEEDED, day, user, effective_on=request.effective_on, **facts
    ).save()


def _carried_over(figures: Figures, plan: Plan) -> Figures:
    """What the new plan has a use for."""
    names = ["minimum_kwh"] if plan.volume_rule == VolumeRule.USAGE_WITH_MINIMUM else []
    if VolumeRule(plan.volume_rule).takes_ratio:
        names.append("ratio")
    if plan.volume_rule == VolumeRule.RATIO_OR_FIXED:
        names.append("fixed_kwh")
    if plan.price_rule.is_per_contract:
        names.append("unit_price")
    if plan.takes_designations:
        names += ContractTerms.DESIGNATIONS
    return {name: figures[name] for name in names}


def _successor_number(contract: Contract) -> str:
    """C001 is followed by C001-2, and that by C001-3."""
    first = contract
    while origin := ContractRequest.objects.filter(successor=first).first():
        first = origin.contract
    numbers = (f"{first.number[:36]}-{serial}" for serial in count(2))
    return next(n for n in numbers if not Contract.objects.filter(number=n).exists())
