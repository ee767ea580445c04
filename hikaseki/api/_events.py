"""Reading the event feed, for its route and for webhooks, and pruning it."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Max, Min, QuerySet
from django.utils import timezone
from django.utils.translation import pgettext_lazy

from hikaseki.api.models import WebhookDelivery
from hikaseki.contracts.models import Retailer
from hikaseki.core._feed import number_events
from hikaseki.core._scoping import visible
from hikaseki.core.models._feed import FeedEvent, FeedKind

_PRUNED_AT_ONCE = 20_000

LABELS = {
    FeedKind.APPLICATION_RECEIVED: pgettext_lazy("event", "Application received"),
    FeedKind.APPLICATION_ANSWERED: pgettext_lazy("event", "Application answered"),
    FeedKind.REQUEST_RECEIVED: pgettext_lazy("event", "Request received"),
    FeedKind.REQUEST_AMENDED: pgettext_lazy("event", "Request amended"),
    FeedKind.REQUEST_ANSWERED: pgettext_lazy("event", "Request answered"),
    FeedKind.CONTRACT_ENDED: pgettext_lazy("event", "Contract's last day set"),
    FeedKind.CONTRACT_END_REVOKED: pgettext_lazy("event", "Contract's end taken back"),
    FeedKind.CONTRACT_VOIDED: pgettext_lazy("event", "Contract voided"),
    FeedKind.CONTRACT_REINSTATED: pgettext_lazy("event", "Contract reinstated"),
    FeedKind.RUN_CLOSED: pgettext_lazy("event", "Billing run closed"),
    FeedKind.HOLD_RAISED: pgettext_lazy("event", "Hold raised"),
    FeedKind.ALLOCATION_CONFIRMED: pgettext_lazy("event", "Allocation confirmed"),
    FeedKind.SETTLEMENT_MADE: pgettext_lazy("event", "Settlement made"),
    FeedKind.NOTICE_ISSUED: pgettext_lazy("event", "Notice issued"),
    FeedKind.IMPORT_FINISHED: pgettext_lazy("event", "Import finished"),
    FeedKind.IMPORT_UNDONE: pgettext_lazy("event", "Import undone"),
}
# By the first word of an event's kind.
_PERMISSIONS = {
    "application": "contracts.view_application",
    "request": "contracts.view_contractrequest",
    "contract": "contracts.view_contract",
    "run": "billing.view_billingrun",
    "hold": "billing.view_hold",
    "allocation": "certificates.view_allocation",
    "settlement": "certificates.view_settlement",
    "notice": "notices.view_notice",
    "import": "core.view_dataimport",
}


def kinds_for(user: Any) -> list[FeedKind]:
    """Those that are about records which the user may view."""
    return [kind for kind in FeedKind if user.has_perm(_PERMISSIONS[kind.partition(".")[0]])]


def events_of(kinds: Iterable[str], user: Any) -> QuerySet[FeedEvent]:
    chosen = FeedEvent._base_manager.filter(kind__in=[str(kind) for kind in kinds])
    return visible(chosen, user).order_by("number")


def last_number() -> int:
    """The feed's end. No event will ever appear at or before it."""
    number_events(wait=False)
    return FeedEvent._base_manager.aggregate(last=Max("number"))["last"] or 0


def pruned_through() -> int:
    return (FeedEvent._base_manager.aggregate(first=Min("number"))["first"] or 1) - 1


def read_on(
    events: QuerySet[FeedEvent], *, after: int, end: int, most: int
) -> tuple[list[FeedEvent], int]:
    """The next events, and the number up to which no other is left."""
    found = list(events.filter(number__gt=after, number__lte=end)[: most + 1])
    return found[:most], (found[most - 1].number or 0) if len(found) > most else end


def documents_of(events: Iterable[FeedEvent]) -> list[dict[str, Any]]:
    """As other systems get them, from the feed or from a webhook."""
    codes: dict[int | None, str] = dict(Retailer._base_manager.values_list("pk", "code"))
    return [
        {
            "id": public_id(event),
            "type": event.kind,
            "timestamp": timezone.localtime(event.occurred_at).isoformat(timespec="seconds"),
            "retailer": codes.get(event.retailer_id),
            "data": event.data,
        }
        for event in events
    ]


def public_id(event: FeedEvent) -> str:
    """Has the time in it, because a restored backup gives later numbers out again."""
    return f"evt_{event.number}_{int(event.occurred_at.timestamp())}"


def prune_events() -> None:
    """Cuts the feed's start, with its deliveries. The last event stays, for numbers to go on."""
    oldest = timezone.now() - timedelta(days=settings.HIKASEKI_API_KEEP_EVENTS_DAYS)
    events = FeedEvent._base_manager
    recent = events.filter(number__gt=0, occurred_at__gte=oldest).order_by("number")
    first_kept = recent.values_list("number", flat=True).first() or last_number()
    for start in range(pruned_through() + 1, first_kept, _PRUNED_AT_ONCE):
        stop = min(start + _PRUNED_AT_ONCE, first_kept)
        with transaction.atomic():
            WebhookDelivery.objects.filter(event_id__lt=stop).delete()
            events.filter(number__lt=stop).delete()
