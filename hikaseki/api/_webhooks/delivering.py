"""Sending what is due. Each webhook gets a thread, so that a slow receiver holds up nothing."""

import json
import logging
import threading
import time
from datetime import timedelta

from django.db import connection, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from hikaseki import __version__
from hikaseki.api._events import documents_of, events_of, last_number, read_on
from hikaseki.api._webhooks.signing import signed_headers
from hikaseki.api.models import Webhook, WebhookDelivery
from hikaseki.core.locks import Lock, try_lock

logger = logging.getLogger(__name__)

# The wait after each failure of a delivery. After one more, it is given up.
RETRY_WAITS = [timedelta(minutes=n) for n in (1, 5, 30, 120, 300, 600, 840, 1200, 1440)]
# After so many failures in a row the receiver is taken to be down, and is tried once after each
# rest. A single event that it cannot take is passed by the others.
_FAILURES_BEFORE_RESTING = 3
_RESTS = [timedelta(minutes=n) for n in (1, 2, 5, 15, 30)]
_QUEUED_AT_ONCE = 500
_MOST_ATTEMPTS_LOGGED = 30
_TURN_SECONDS = 240
_THREAD_NAME = "webhook"
_HEADERS = {"Content-Type": "application/json", "User-Agent": f"Hikaseki/{__version__}"}


def start_deliveries() -> None:
    """The sweep. It returns at once, and what a killed process leaves goes with the next."""
    if not _ready_webhooks().exists():
        return
    is_behind = Q(queued_through__lt=last_number())
    has_due = Exists(_due_deliveries().filter(webhook=OuterRef("pk")))
    for pk in _ready_webhooks().filter(is_behind | has_due).values_list("pk", flat=True):
        thread = threading.Thread(target=_deliver_aside, args=[pk], name=_THREAD_NAME)
        transaction.on_commit(thread.start)


def wait_for_deliveries() -> None:
    for thread in threading.enumerate():
        if thread.name == _THREAD_NAME:
            thread.join()


def _deliver_aside(webhook_id: int) -> None:
    try:
        deliver_due(webhook_id)
    except Exception:
        logger.exception("Webhook %s waits for the next sweep", webhook_id)
    finally:
        connection.close()


def deliver_due(webhook_id: int) -> None:
    """Takes one turn at a webhook, unless someone else is doing so."""
    until = time.monotonic() + _TURN_SECONDS
    with try_lock(f"{Lock.WEBHOOK}-{webhook_id}") as is_mine:
        while is_mine and time.monotonic() < until:
            # Read for each event, so that a pause or a new secret takes effect at once.
            if not (webhook := _ready_webhooks().filter(pk=webhook_id).first()):
                return
            due = _due_deliveries().filter(webhook=webhook).order_by("due_at", "pk")
            if delivery := due.select_related("event").first():
                _attempt(webhook, delivery)
            elif not _queue_more(webhook):
                return


def _ready_webhooks() -> QuerySet[Webhook]:
    # A secret is empty once its encryption key is given up, and anyone could sign with that.
    able = Webhook.objects.filter(is_paused=False).exclude(secret="")
    return able.exclude(rests_until__gt=timezone.now())


def _due_deliveries() -> QuerySet[WebhookDelivery]:
    waiting = WebhookDelivery.objects.filter(status=WebhookDelivery.Status.WAITING)
    return waiting.filter(due_at__lte=timezone.now())


def _queue_more(webhook: Webhook) -> bool:
    """Takes a few events at a time, so that a backlog stays in the feed. False if it had none."""
    if (end := last_number()) <= webhook.queued_through:
        return False
    with transaction.atomic():
        # Staff may be changing what it is to get.
        same = Webhook.objects.filter(pk=webhook.pk)
        if not (locked := same.select_for_update().first()):
            return False
        wanted = events_of(locked.kinds, locked.scope).only("number")
        events, reached = read_on(
            wanted, after=locked.queued_through, end=end, most=_QUEUED_AT_ONCE
        )
        now = timezone.now()
        WebhookDelivery.objects.bulk_create(
            WebhookDelivery(webhook=locked, event=event, due_at=now) for event in events
        )
        same.update(queued_through=reached)
    return bool(events)


def _attempt(webhook: Webhook, delivery: WebhookDelivery) -> None:
    # Imported here, so that a sweep with nothing to send starts without it.
    from hikaseki.api._webhooks.posting import AttemptOutcome, post

    now, started = timezone.now(), time.monotonic()
    [document] = documents_of([delivery.event])
    body = json.dumps(document, ensure_ascii=False, sort_keys=True).encode()
    secrets = [webhook.secret]
    if webhook.former_secret and now < (webhook.former_secret_ends_at or now):
        secrets.append(webhook.former_secret)
    signed = signed_headers(document["id"], body, now=now, signing_secrets=secrets)
    outcome, status = post(webhook.url, body, _HEADERS | signed)
    attempt = {
        "at": now.isoformat(),
        "outcome": outcome.value,
        "status": status,
        "milliseconds": round((time.monotonic() - started) * 1000),
    }
    is_accepted = outcome is AttemptOutcome.ACCEPTED
    with transaction.atomic():
        _note_health(webhook, is_accepted)
        WebhookDelivery.objects.filter(pk=delivery.pk).update(
            attempts=[*delivery.attempts, attempt][-_MOST_ATTEMPTS_LOGGED:],
            **_standing_after(delivery, is_accepted),
        )


def _standing_after(delivery: WebhookDelivery, is_accepted: bool) -> dict[str, object]:
    if is_accepted:
        return {"status": WebhookDelivery.Status.DELIVERED, "due_at": None}
    if delivery.failures >= len(RETRY_WAITS):
        return {"status": WebhookDelivery.Status.GIVEN_UP, "due_at": None}
    due_at = timezone.now() + RETRY_WAITS[delivery.failures]
    return {"failures": delivery.failures + 1, "due_at": due_at}


def _note_health(webhook: Webhook, is_accepted: bool) -> None:
    same, now = Webhook.objects.filter(pk=webhook.pk), timezone.now()
    if not is_accepted:
        failures = webhook.failures_in_a_row + 1
        rests = _RESTS[: max(0, failures + 1 - _FAILURES_BEFORE_RESTING)]
        same.update(
            failures_in_a_row=failures,
            failing_since=webhook.failing_since or now,
            rests_until=now + rests[-1] if rests else None,
        )
    elif webhook.failing_since:
        same.update(failures_in_a_row=0, failing_since=None, rests_until=None)
