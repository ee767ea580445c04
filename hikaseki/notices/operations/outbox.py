"""Sends the mail that announces notices. Each outcome is saved before the next mail goes."""

import contextlib
import logging
import smtplib
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from django.core import mail
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Value, When
from django.utils import timezone

from hikaseki.core.exact import round_up
from hikaseki.core.fan_out import MOST_WORKERS, SharedWork
from hikaseki.notices.letters import letterheads
from hikaseki.notices.mail import announcement
from hikaseki.notices.models import (
    Delivery,
    Letterhead,
    MailStatus,
    Notice,
    NoticeKind,
    PostStatus,
    QueuedFile,
    Resending,
)
from hikaseki.notices.operations._resending import kept_for_resending
from hikaseki.notices.operations.claims import unclaimed

CHUNK = 50
# A chunk is reserved for this long, after which a dead worker's mail is sent by another.
RESERVATION = timedelta(minutes=10)
# The waits after each temporary refusal of one mail. After the last, it goes by post.
RETRY_WAITS = [timedelta(minutes=minutes) for minutes in (0, 15, 60, 240, 720, 1440, 1440)]
# What may go to every customer at once. It waits for all other mail.
_BULK = Q(notice__customer=None) | Q(notice__kind__in=[NoticeKind.RENEWAL, NoticeKind.ATTRIBUTES])
_SERVICE_CLOSING = 421
_TOO_LARGE = 552

logger = logging.getLogger(__name__)


class _SenderRefusedError(Exception):
    pass


class Place(NamedTuple):
    """How far one worker has come through the outbox, so that it tries each mail only once."""

    in_bulk: bool = False
    after: int = 0


MAILING_WORK = SharedWork("notices.mail", (), Place(), lambda place: send_chunk(place=place))


def send_due_mail(*, as_of: date) -> int:
    """Returns how many this process sent. Waits go by the real clock, whatever `as_of` says."""
    waiting = _due(timezone.now()).values("pk")[: CHUNK * (MOST_WORKERS + 1)].count()
    return sum(MAILING_WORK.lead(chunks=round_up(waiting, CHUNK))) if waiting else 0


def send_chunk(*, place: Place) -> tuple[Place | None, int]:
    """Returns the next place, or None at the end or in an outage, and how many went."""
    started = timezone.now()
    left = _reserve(place, started)
    if not left:
        return (None, 0) if place.in_bulk else send_chunk(place=Place(in_bulk=True))
    notices = Notice.objects.select_related("plan").in_bulk({row.notice_id for row in left})
    heads = letterheads(notice.plan.retailer_id for notice in notices.values())
    following = place._replace(after=left[-1].pk)
    connection = mail.get_connection()
    sent, outage = 0, {}
    try:
        while left and timezone.now() < started + RESERVATION / 2:
            try:
                connection.open()
            except OSError as error:
                # Not the recipients' fault, so it costs them no attempt.
                logger.warning("The mail server is unreachable: %s", error)
                outage = {"error": _describe(error)}
                break
            delivery = left.pop(0)
            notice = notices[delivery.notice_id]
            retailer_id = notice.plan.retailer_id
            try:
                sent += _send(connection, delivery, notice, heads[retailer_id])
            except _SenderRefusedError as refused:
                # The same would happen to the rest of this retailer's mail, but not to others'.
                same = [
                    row for row in left if notices[row.notice_id].plan.retailer_id == retailer_id
                ]
                _release([delivery, *same], error=str(refused))
                left = [row for row in left if row not in same]
    finally:
        _close(connection)
    _release(left, **outage)
    return (None if outage else following), sent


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
        chunk.update(mail_status=MailStatus.WAITING, retry_at=None, failed_at=None, error="")
        for chunk in kept_for_resending(sendable, means=Resending.Means.MAIL, user=user)
    )


def _due(now: datetime) -> QuerySet[Delivery]:
    return Delivery.objects.filter(
        Q(retry_at=None) | Q(retry_at__lte=now),
        ~Exists(QueuedFile.objects.filter(notice=OuterRef("notice_id"))),
        mail_status=MailStatus.WAITING,
    )


@transaction.atomic
def _reserve(place: Place, now: datetime) -> list[Delivery]:
    due = _due(now).filter(_BULK if place.in_bulk else ~_BULK, pk__gt=place.after)
    ids = list(unclaimed(due).values_list("pk", flat=True)[:CHUNK])
    reserved = Delivery.objects.filter(pk__in=ids)
    reserved.update(retry_at=now + RESERVATION)
    return list(reserved.select_related("customer").order_by("pk"))


def _release(rows: list[Delivery], **changes: str) -> None:
    Delivery.objects.filter(pk__in=[row.pk for row in rows]).update(retry_at=None, **changes)


def _send(connection: Any, delivery: Delivery, notice: Notice, letterhead: Letterhead) -> bool:
    row = Delivery.objects.filter(pk=delivery.pk)
    address = delivery.customer.email
    if not address:
        row.update(mail_status=MailStatus.NONE, retry_at=None, post_status=_by_post_too())
        return False
    try:
        message = announcement(delivery=delivery, notice=notice, letterhead=letterhead)
        connection.send_messages([message])
    except Exception as error:
        _close(connection)
        if _is_our_trouble(error):
            raise _SenderRefusedError(_describe(error)) from error
        refusal = {"error": _describe(error), "mailed_to": address, "failed_at": timezone.now()}
        row.update(**_after_failure(delivery, error), **refusal)
        return False
    changes: dict[str, Any] = {"mailed_to": address, "mailed_at": timezone.now(), "error": ""}
    if delivery.post_status == PostStatus.WAITING and not _needs_paper(delivery, notice):
        changes["post_status"] = _moved(PostStatus.WAITING, to=PostStatus.NONE)
    row.update(mail_status=MailStatus.SENT, attempts=F("attempts") + 1, retry_at=None, **changes)
    return True


def _needs_paper(delivery: Delivery, notice: Notice) -> bool:
    return notice.in_writing or delivery.resendings.filter(means=Resending.Means.POST).exists()


def _is_our_trouble(error: Exception) -> bool:
    """The server's or our own, for which the mail waits as long as it lasts."""
    code = _reply_code(error)
    refuses_sender = isinstance(error, smtplib.SMTPSenderRefused) and code != _TOO_LARGE
    return refuses_sender or code == _SERVICE_CLOSING


def _after_failure(delivery: Delivery, error: Exception) -> dict[str, Any]:
    code = _reply_code(error)
    attempts = delivery.attempts + 1
    is_final = code >= 500 or isinstance(error, ValidationError)
    if is_final or attempts > len(RETRY_WAITS):
        return {
            "attempts": attempts,
            "retry_at": None,
            "mail_status": MailStatus.FAILED,
            "post_status": _by_post_too(),
        }
    return {"attempts": attempts, "retry_at": timezone.now() + RETRY_WAITS[attempts - 1]}


def _reply_code(error: Exception) -> int:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return max(code for code, _text in error.recipients.values())
    return getattr(error, "smtp_code", 0)


def _by_post_too() -> Case:
    return _moved(PostStatus.NONE, to=PostStatus.WAITING)


def _moved(status: PostStatus, *, to: PostStatus) -> Case:
    """Decided in the database, since a print batch may have taken the letter meanwhile."""
    return Case(When(post_status=status, then=Value(to.value)), default=F("post_status"))


def _describe(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return " ".join(error.messages)
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, text = next(iter(error.recipients.values()))
        return f"{code} {text.decode(errors='replace')}"[:500].replace("\0", "")
    return f"{type(error).__name__}: {error}"[:500]


def _close(connection: Any) -> None:
    with contextlib.suppress(OSError):
        connection.close()
