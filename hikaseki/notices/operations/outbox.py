"""Sends what waits in the outbox: single mail first, then what goes to every customer."""

import time
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet

from hikaseki.core._mail import batch
from hikaseki.core._mail.queue import (
    QueuedBatch,
    drop_expired_mail,
    due_queued_mail,
    send_queued_mail,
)
from hikaseki.core.fan_out import SharedWork
from hikaseki.core.locks import Lock, try_lock
from hikaseki.notices.models import Delivery, MailStatus, Notice, Resending
from hikaseki.notices.operations._mail_batches import NoticeBatch, due_deliveries
from hikaseki.notices.operations._resending import kept_for_resending

CHUNK = 200
RESERVATION = batch.RESERVATION
RETRY_WAITS = batch.RETRY_WAITS
# With more than this waiting, a sweep leaves the bulk to a worker.
_SWEEPS_OWN_SHARE = 50
# How long it waits to send that share while another is sending, who may have passed those rows.
_SWEEPS_PATIENCE_SECONDS = 5


class Place(NamedTuple):
    """How far one worker has come through the outbox, so that it tries each mail only once."""

    in_bulk: bool = False
    after: int = 0
    # Past the notices, among the invitations of whole plans.
    in_queue: bool = False
    refused_senders: tuple[Any, ...] = ()


MAILING_WORK = SharedWork("notices.mail", (), Place(), lambda place: send_chunk(place=place))


def send_due_mail(*, as_of: date) -> int:
    """Returns how many this process sent. Waits go by the real clock, whatever `as_of` says."""
    drop_expired_mail()
    sent = send_queued_mail()
    waiting = sum(
        due.values("pk")[: _SWEEPS_OWN_SHARE + 1].count()
        for due in (due_deliveries(), due_queued_mail().filter(is_bulk=True))
    )
    if not waiting:
        return sent
    is_long = waiting > _SWEEPS_OWN_SHARE
    until = time.monotonic() + (0 if is_long else _SWEEPS_PATIENCE_SECONDS)
    work = replace(MAILING_WORK, do_chunk=partial(_send_in_turn, until=until))
    return sent + sum(work.lead_alone(hand_over=lambda place: is_long and place.in_bulk))


def send_chunk(*, place: Place) -> tuple[Place | None, int]:
    """Returns the next place, or None at the end or in an outage, and how many went."""
    return _send_in_turn(place, until=time.monotonic())


def _send_in_turn(place: Place, *, until: float) -> tuple[Place | None, int]:
    if not place.in_bulk:
        return _send_batch(place)
    # One at a time, which keeps to the relay's limits and leaves other workers free.
    while True:
        with try_lock(Lock.BULK_MAIL) as is_free:
            if is_free:
                return _send_batch(place)
        if time.monotonic() >= until:
            return None, 0
        time.sleep(0.05)


def _send_batch(place: Place) -> tuple[Place | None, int]:
    where: dict[str, Any] = {
        "is_bulk": place.in_bulk,
        "after": place.after,
        "without": place.refused_senders,
    }
    mails = QueuedBatch.reserve(**where) if place.in_queue else NoticeBatch.reserve(CHUNK, **where)
    if mails is None:
        return (None if place.in_queue else Place(in_bulk=True, in_queue=place.in_bulk)), 0
    mails.send()
    refused = (*place.refused_senders, *mails.refused_senders)
    following = place._replace(after=mails.reached, refused_senders=refused)
    return (None if mails.outage else following), mails.sent


@transaction.atomic
def resend_mail(*, deliveries: QuerySet[Delivery], user: Any = None) -> int:
    """Puts them back in the outbox, for each customer's present address."""
    sendable = (
        deliveries.exclude(customer__email="")
        .exclude(mail_status=MailStatus.REPLACED)
        .filter(~Exists(Notice.objects.filter(replaces=OuterRef("notice_id"))))
        .exclude(mail_status=MailStatus.WAITING, error="")
    )
    return sum(
        chunk.update(
            mail_status=MailStatus.WAITING, retry_at=None, failed_at=None, error="", provider_id=""
        )
        for chunk in kept_for_resending(sendable, means=Resending.Means.MAIL, user=user)
    )
