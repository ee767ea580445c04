"""The outbox of all mail but notices'. It is saved with its cause, and sent after the commit."""

import base64
import json
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from datetime import datetime, timedelta
from email.utils import make_msgid, parseaddr
from typing import Any, ClassVar

from cryptography.fernet import Fernet, InvalidToken
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.core.validators import validate_email
from django.db import connection, transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from hikaseki.core._mail.batch import RESERVATION, MailBatch, is_due
from hikaseki.core.models import OutgoingMail

BATCH = 200
_KEPT = timedelta(days=400)
# Well above what it takes to look an address up and queue its mail.
_EVEN_SECONDS = 0.3

logger = logging.getLogger(__name__)


def queue_mail(message: EmailMessage, *, is_bulk: bool = False, **facts: Any) -> OutgoingMail:
    """As `store_mail`, and sends it once the transaction commits. Bulk mail awaits a sweep."""
    stored = store_mail(message, is_bulk=is_bulk, **facts)
    if not is_bulk:
        COURIER.call()
    return stored


def store_mail(
    message: EmailMessage,
    *,
    about: str = "",
    expires_at: datetime | None = None,
    is_bulk: bool = False,
) -> OutgoingMail:
    """Puts a plain-text mail to one address in the outbox. Staff can read its subject."""
    (recipient,) = message.recipients()
    validate_email(recipient)
    domain = parseaddr(message.from_email)[1].rpartition("@")[2].encode("idna").decode()
    headers = {"Message-ID": make_msgid(domain=domain), **message.extra_headers}
    content = {"body": message.body, "reply_to": message.reply_to, "headers": headers}
    return OutgoingMail.objects.create(
        sender=message.from_email,
        recipient=recipient,
        subject=" ".join(message.subject.splitlines()),
        sealed=_cipher().encrypt(json.dumps(content, ensure_ascii=False).encode()).decode(),
        about=about,
        is_bulk=is_bulk,
        queued_at=timezone.now(),
        expires_at=expires_at,
    )


def withdraw_mail(*, about: Collection[str]) -> None:
    _withdraw(OutgoingMail.objects.filter(about__in=about))


def drop_expired_mail() -> None:
    now = timezone.now()
    _withdraw(OutgoingMail.objects.filter(expires_at__lte=now))
    if (old := OutgoingMail.objects.filter(queued_at__lt=now - _KEPT)).exists():
        old.delete()


def _withdraw(mails: QuerySet[OutgoingMail]) -> None:
    waiting = mails.filter(status=OutgoingMail.Status.WAITING)
    if waiting.exists():
        waiting.update(status=OutgoingMail.Status.WITHDRAWN, sealed="", retry_at=None)


@contextmanager
def even_time() -> Iterator[None]:
    """For a page that must not show by its timing whether it found someone to mail."""
    until = time.monotonic() + _EVEN_SECONDS
    # On SQLite this waits for other writers, whether or not there is anything to write.
    with transaction.atomic():
        yield
    time.sleep(max(0, until - time.monotonic()))


def due_queued_mail() -> QuerySet[OutgoingMail]:
    now = timezone.now()
    waiting = OutgoingMail.objects.filter(is_due(now), status=OutgoingMail.Status.WAITING)
    return waiting.exclude(expires_at__lte=now)


def send_queued_mail() -> int:
    """Tries each mail that is not bulk once, and counts those that went."""
    sent, after = 0, 0
    while batch := QueuedBatch.reserve(is_bulk=False, after=after):
        batch.send()
        sent, after = sent + batch.sent, batch.reached
        if batch.outage:
            break
    return sent


class QueuedBatch(MailBatch[OutgoingMail]):
    model = OutgoingMail
    is_waiting = Q(status=OutgoingMail.Status.WAITING)

    @classmethod
    def reserve(
        cls, *, is_bulk: bool, after: int, without: Collection[Any] = ()
    ) -> "QueuedBatch | None":
        due = due_queued_mail().filter(is_bulk=is_bulk, pk__gt=after).exclude(sender__in=without)
        if not due.exists():
            return None
        with transaction.atomic():
            rows = list(due.select_for_update(skip_locked=True).order_by("pk")[:BATCH])
            reserved = OutgoingMail.objects.filter(pk__in=[row.pk for row in rows])
            reserved.update(retry_at=timezone.now() + RESERVATION)
        return cls(rows, is_bulk=is_bulk, more_follow=len(rows) == BATCH) if rows else None

    def sender_of(self, row: OutgoingMail) -> str:
        return row.sender

    def compose(self, row: OutgoingMail) -> EmailMessage:
        try:
            content = json.loads(_cipher().decrypt(row.sealed))
        except InvalidToken:
            raise ValidationError(_("SECRET_KEY was changed while this mail waited.")) from None
        return EmailMessage(row.subject, from_email=row.sender, to=[row.recipient], **content)

    def record_sent(self, row: OutgoingMail, provider_id: str) -> None:
        OutgoingMail.objects.filter(pk=row.pk).update(
            status=OutgoingMail.Status.SENT,
            sealed="",
            mailed_at=timezone.now(),
            attempts=F("attempts") + 1,
            retry_at=None,
            error="",
            provider_id=provider_id,
        )

    def refusal_changes(self, row: OutgoingMail, *, has_failed: bool) -> dict[str, Any]:
        return {"status": OutgoingMail.Status.FAILED, "sealed": ""} if has_failed else {}


def _cipher() -> Fernet:
    key = salted_hmac("hikaseki.outgoing-mail", "key", algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(key))


class Courier:
    """A thread that sends after a commit, so that it takes neither Redis nor a free worker.

    A process waits for it before exiting. What a killed one leaves goes with a sweep.
    """

    _errands: ClassVar[dict["Courier", Future[None]]] = {}

    def __init__(self, send: Callable[[], object]) -> None:
        self._send = send
        self._thread = ThreadPoolExecutor(1, "courier")
        self._is_called = threading.Event()

    def call(self) -> None:
        transaction.on_commit(self._wake, robust=True)

    @classmethod
    def wait_for_all(cls) -> None:
        wait(list(cls._errands.values()))

    def _wake(self) -> None:
        if not self._is_called.is_set():
            self._is_called.set()
            self._errands[self] = self._thread.submit(self._go)

    def _go(self) -> None:
        self._is_called.clear()
        try:
            self._send()
        except Exception as error:
            logger.error("Mail waits for the next sweep: %s", type(error).__name__)
        finally:
            connection.close()


COURIER = Courier(send_queued_mail)
