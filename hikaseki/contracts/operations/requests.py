"""Making, answering and withdrawing requests to change or end a contract."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from hikaseki.contracts import request_validation
from hikaseki.contracts.choices import Party
from hikaseki.contracts.models import ContractEvent, ContractRequest, EventKind, PriceOffer
from hikaseki.contracts.operations._feed import feed_requests
from hikaseki.contracts.operations.accepted_changes import apply_change, undo_change
from hikaseki.contracts.operations.events import (
    check_not_before,
    lock_and_reload,
    move,
    request_event,
)
from hikaseki.contracts.operations.notices_to_end import apply_notices, undo_notice
from hikaseki.contracts.queries.requests import quote_request, unagreed_offers
from hikaseki.contracts.rules.statuses import STANDING_REQUESTS, RequestStatus
from hikaseki.core._journal import one_change
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models._feed import FeedKind


@one_change
def submit_request(*, request: ContractRequest, user: User | None = None) -> ContractRequest:
    """Works out its dates, unless it carries an agreed `effective_on` with its reason."""
    lock(Lock.CONTRACTS)
    request.contract.refresh_from_db()
    _check(request)
    save_requests([request], user)
    request.contract.refresh_from_db()
    return request


@one_change
def preview_request(*, request: ContractRequest) -> ContractRequest:
    """The request as it would be recorded. Nothing is saved."""
    submit_request(request=request)
    transaction.set_rollback(True)
    return request


@one_change
def amend_request(*, request: ContractRequest, amended_on: date, user: User | None = None) -> None:
    """Saves new content or dates for a request that has had no answer."""
    lock(Lock.CONTRACTS)
    stored = ContractRequest.objects.get(pk=request.pk)
    if stored.status != RequestStatus.UNANSWERED:
        raise Refusal(_("Only an unanswered request can be revised."))
    if request.effective_on not in (None, stored.effective_on) and not request.agreed_reason:
        raise ValidationError({"agreed_reason": _("An agreed date needs its reason.")})
    _check(request)
    save_requests([request], user, amended_on=amended_on)


def save_requests(
    requests: Sequence[ContractRequest], user: User | None, *, amended_on: date | None = None
) -> None:
    """Writes a chunk of checked, unanswered requests, new or revised, under `Lock.CONTRACTS`."""
    stored = ContractRequest.objects.filter(pk__in=[request.pk for request in requests])
    before = {values["id"]: values for values in stored.values()}
    for request in requests:
        if request.pk:
            undo_notice(request, user, moving=not request.lacks_ground)
    offers = unagreed_offers([request.contract_id for request in requests])
    for request in requests:
        _fill_dates(request, offers[request.contract_id])
    ContractRequest.objects.bulk_create([request for request in requests if not request.pk])
    events = []
    for request in requests:
        # What an undo needs, since a request keeps no versions.
        facts: dict[str, Any] = {
            "request_id": request.pk,
            "offer_status": request.offer and request.offer.status,
        }
        if request.pk in before:
            request.save()
            day, facts["before"] = amended_on or request.received_on, before[request.pk]
            events.append(request_event(request, EventKind.REQUEST_AMENDED, day, user, **facts))
            continue
        day = request.requested_on
        events.append(request_event(request, EventKind.REQUESTED, day, user, **facts))
        if request.agreed_reason:
            events.append(_date_agreed(request, request.received_on, user))
    ContractEvent.objects.bulk_create(events)
    feed_requests(FeedKind.REQUEST_RECEIVED, [each for each in requests if each.pk not in before])
    feed_requests(FeedKind.REQUEST_AMENDED, [each for each in requests if each.pk in before])
    apply_notices(requests, user)


@one_change
def accept_request(
    *, request: ContractRequest, answered_on: date, note: str = "", user: User | None = None
) -> None:
    """Carries out a change, or confirms a notice that is in effect already."""
    lock_and_reload(request)
    check_not_before(answered_on, request.requested_on)
    move(request, RequestStatus.ACCEPTED)
    if request.lacks_ground:
        raise Refusal(_("The retailer may cancel this plan only on a listed ground. Choose one."))
    if request.is_change:
        apply_change(request, answered_on, user)
    _answer(request, answered_on, note)
    request_event(request, EventKind.REQUEST_ACCEPTED, answered_on, user).save()


def accept_requests(
    *, requests: QuerySet[ContractRequest], answered_on: date, user: User | None = None
) -> tuple[int, list[str]]:
    """Each in its own transaction. Returns how many were accepted, and why the others were not."""
    accepted, problems = 0, []
    for request in requests.filter(status=RequestStatus.UNANSWERED, requested_by=Party.CUSTOMER):
        try:
            accept_request(request=request, answered_on=answered_on, user=user)
            accepted += 1
        except (Refusal, ValidationError) as error:
            problems.append(f"{request}: {' '.join(getattr(error, 'messages', [str(error)]))}")
    return accepted, problems


@one_change
def terminate_contract(*, request: ContractRequest, user: User | None = None) -> ContractRequest:
    """The retailer's own cancellation or non-renewal, which awaits nobody's answer."""
    if request.is_change:
        raise Refusal(_("A change needs the customer's consent. Record it as a request."))
    request.requested_by = Party.RETAILER
    submit_request(request=request, user=user)
    if request.lacks_ground:
        raise Refusal(_("The retailer may cancel this plan only on a listed ground. Choose one."))
    move(request, RequestStatus.ACCEPTED)
    _answer(request, request.requested_on, request.answer_note)
    return request


@one_change
def refuse_request(
    *, request: ContractRequest, answered_on: date, reason: str, user: User | None = None
) -> None:
    lock_and_reload(request)
    check_not_before(answered_on, request.requested_on)
    if not request.is_change:
        raise Refusal(_("A cancellation or non-renewal needs no consent, so it cannot be refused."))
    if not reason.strip():
        raise Refusal(_("Give the reason for refusing."))
    move(request, RequestStatus.REFUSED)
    _answer(request, answered_on, reason)
    request_event(request, EventKind.REQUEST_REFUSED, answered_on, user, reason=reason).save()


@one_change
def withdraw_request(
    *, request: ContractRequest, withdrawn_on: date, note: str = "", user: User | None = None
) -> None:
    """Undoes whatever the request did. A customer who had an answer is told."""
    lock_and_reload(request)
    check_not_before(withdrawn_on, request.requested_on)
    was_accepted = request.status == RequestStatus.ACCEPTED
    move(request, RequestStatus.WITHDRAWN)
    if not request.is_change:
        undo_notice(request, user)
    elif was_accepted:
        undo_change(request, user)
    _answer(request, withdrawn_on, note, notify=was_accepted)
    request_event(request, EventKind.REQUEST_WITHDRAWN, withdrawn_on, user).save()


@one_change
def agree_on_date(
    *,
    request: ContractRequest,
    effective_on: date,
    reason: str,
    agreed_on: date,
    user: User | None = None,
) -> None:
    """Replaces the plan's date with any day that both sides agreed, even a past one."""
    lock_and_reload(request)
    if request.status not in STANDING_REQUESTS:
        raise Refusal(_("This request is closed, so its date cannot move."))
    is_accepted = request.status == RequestStatus.ACCEPTED
    if not request.is_change:
        undo_notice(request, user, moving=True)
    elif is_accepted:
        undo_change(request, user)
    request.effective_on, request.agreed_reason = effective_on, reason
    request.clean_fields()
    if problems := request_validation.agreed_date_problems(request):
        raise ValidationError(problems)
    if request.is_change and is_accepted:
        apply_change(request, agreed_on, user)
    request.awaits_notice = is_accepted
    request.save()
    feed_requests(FeedKind.REQUEST_AMENDED, [request])
    apply_notices([request], user)
    _date_agreed(request, agreed_on, user).save()


def _check(request: ContractRequest) -> None:
    if problems := request_validation.problems_of_requests([request])[0]:
        raise ValidationError(problems)
    others = request.contract.requests.filter(status__in=STANDING_REQUESTS).exclude(pk=request.pk)
    if others.filter(kind=request.kind, requested_on=request.requested_on).exists():
        raise Refusal(_("The contract already has a request of this kind from the same day."))


def _fill_dates(request: ContractRequest, offers: list[PriceOffer]) -> None:
    request.received_on = request.received_on or request.requested_on
    quote = quote_request(
        contract=request.contract,
        kind=request.kind,
        requested_on=request.requested_on,
        requested_by=request.requested_by,
        received_on=request.received_on,
        wished_on=request.wished_on,
        offers=offers,
    )
    request.answer_due_on = quote.answer_due_on
    if not request.agreed_reason:
        request.effective_on, request.offer = quote.effective_on, quote.offer


def _answer(request: ContractRequest, day: date, note: str, *, notify: bool = True) -> None:
    request.answered_on, request.answer_note, request.awaits_notice = day, note, notify
    request.clean_fields()
    request.save()
    feed_requests(FeedKind.REQUEST_ANSWERED, [request])


def _date_agreed(request: ContractRequest, day: date, user: User | None) -> ContractEvent:
    return request_event(request, EventKind.DATE_AGREED, day, user, reason=request.agreed_reason)
