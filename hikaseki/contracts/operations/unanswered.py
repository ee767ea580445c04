"""What becomes of requests that nobody answers."""

from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import F, OuterRef, Q, Subquery
from django.db.models.functions import TruncDate

from hikaseki.contracts.choices import Party, RequestKind
from hikaseki.contracts.models import ContractEvent, ContractRequest, EventKind
from hikaseki.contracts.operations._feed import feed_requests
from hikaseki.contracts.operations.accepted_changes import lapse_change
from hikaseki.contracts.operations.events import CHUNK, move, request_event
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.contracts.rules.timing import news_since
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models._feed import FeedKind
from hikaseki.core.periods import ONE_DAY


def close_unanswered_requests(*, as_of: date) -> int:
    """The sweep. Confirms notices that nobody answered, and lets overtaken changes lapse."""
    entries = ContractEvent.objects.filter(
        contract=OuterRef("contract"),
        kind=EventKind.REQUESTED,
        occurred_on__lte=OuterRef("requested_on"),
    ).order_by("-occurred_on", "-pk")
    unanswered = (
        ContractRequest.objects.filter(status=RequestStatus.UNANSWERED, received_on__lte=as_of)
        .select_related("contract__plan")
        .annotate(entered_on=Subquery(entries.values(day=TruncDate("recorded_at"))[:1]))
    )
    notices = unanswered.filter(
        Q(requested_by=Party.RETAILER) | Q(effective_on__lte=as_of + ONE_DAY),
        ending__isnull=False,
    )
    overtaken = unanswered.filter(
        kind=RequestKind.CHANGE, contract__last_day__lt=F("effective_on")
    ).filter(contract__last_day__lt=as_of)
    closed = 0
    while notices.exists() or overtaken.exists():
        with transaction.atomic():
            lock(Lock.CONTRACTS)
            closed += _confirm(list(notices[:CHUNK]), as_of)
            for request in overtaken[:CHUNK]:
                day = max(request.contract.period.end, request.received_on)
                since = news_since(entered_on=request.entered_on, as_of=as_of)
                lapse_change(request, day, None, notify=day >= since)
                closed += 1
    return closed


def _confirm(requests: list[Any], as_of: date) -> int:
    events = []
    for request in requests:
        move(request, RequestStatus.ACCEPTED)
        # The day on which it fell due, however late the sweep is.
        due_on = max(request.last_day, request.received_on)
        day = request.received_on if request.requested_by == Party.RETAILER else due_on
        request.answered_on = day
        request.awaits_notice = due_on >= news_since(entered_on=request.entered_on, as_of=as_of)
        events.append(request_event(request, EventKind.REQUEST_CONFIRMED, day, None))
    ContractRequest.objects.bulk_update(requests, ["status", "answered_on", "awaits_notice"])
    ContractEvent.objects.bulk_create(events)
    feed_requests(FeedKind.REQUEST_ANSWERED, requests)
    return len(requests)
