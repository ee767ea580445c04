"""Reserves deliveries' mail for sending, and records what became of each."""

from collections import Counter
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import Any

from django.core.mail import EmailMessage
from django.db import connection, transaction
from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Value, When
from django.utils import timezone

from hikaseki.core._mail.batch import RESERVATION, MailBatch, is_due
from hikaseki.notices.letters import letterheads
from hikaseki.notices.mail import _announcer
from hikaseki.notices.models import (
    Delivery,
    MailStatus,
    Notice,
    NoticeKind,
    PostStatus,
    QueuedFile,
    Resending,
)
from hikaseki.notices.operations.claims import unclaimed

# What may go to every customer at once. It waits for all other mail.
_BULK = Q(notice__customer=None) | Q(notice__kind__in=[NoticeKind.RENEWAL, NoticeKind.ATTRIBUTES])
# Written out, since building this query for each mail would take longer than sending it.
_MARK_SENT = (
    f"UPDATE {Delivery._meta.db_table} SET mail_status = '{MailStatus.SENT}', mailed_to = %s,"
    " mailed_at = %s, provider_id = %s, error = '', retry_at = NULL, attempts = attempts + 1,"
    f" post_status = CASE WHEN %s AND post_status = '{PostStatus.WAITING}'"
    f" THEN '{PostStatus.NONE}' ELSE post_status END WHERE id = %s"
)


def due_deliveries() -> QuerySet[Delivery]:
    return Delivery.objects.filter(
        is_due(timezone.now()),
        ~Exists(QueuedFile.objects.filter(notice=OuterRef("notice_id"))),
        mail_status=MailStatus.WAITING,
    )


def by_post_too() -> Case:
    """Decided in the database, since a print batch may have taken the letter meanwhile."""
    return Case(
        When(post_status=PostStatus.NONE, then=Value(PostStatus.WAITING.value)),
        default=F("post_status"),
    )


class NoticeBatch(MailBatch[Delivery]):
    model = Delivery
    is_waiting = Q(mail_status=MailStatus.WAITING)

    @classmethod
    def reserve(
        cls, size: int, *, is_bulk: bool, after: int, without: Collection[int]
    ) -> "NoticeBatch | None":
        due = due_deliveries().filter(_BULK if is_bulk else ~_BULK, pk__gt=after)
        due = due.exclude(notice__plan__retailer_id__in=without) if without else due
        with transaction.atomic():
            ids = list(unclaimed(due).values_list("pk", flat=True)[:size])
            reserved = Delivery.objects.filter(pk__in=ids)
            reserved.update(retry_at=timezone.now() + RESERVATION)
        if not ids:
            return None
        rows = list(reserved.select_related("customer").order_by("pk"))
        return cls(rows, is_bulk=is_bulk, more_follow=len(rows) == size)

    def __init__(self, rows: list[Delivery], **options: bool) -> None:
        notices = Notice.objects.select_related("plan", "replaces")
        self._notices = notices.in_bulk({row.notice_id for row in rows})
        self._heads = letterheads(notice.plan.retailer_id for notice in self._notices.values())
        resendings = Resending.objects.filter(delivery__in=[row.pk for row in rows])
        self._resent = Counter(resendings.values_list("delivery_id", "means"))
        # Only the latest, since each may hold a PDF.
        self._announcer_of = lru_cache(maxsize=4)(self._write_announcer)
        super().__init__(rows, **options)

    def sender_of(self, row: Delivery) -> int:
        return self._notices[row.notice_id].plan.retailer_id

    def compose(self, row: Delivery) -> EmailMessage | None:
        if not row.customer.email:
            Delivery.objects.filter(pk=row.pk).update(
                mail_status=MailStatus.NONE, retry_at=None, post_status=by_post_too()
            )
            return None
        return self._announcer_of(row.notice_id)(row, self._resent[row.pk, Resending.Means.MAIL])

    def _write_announcer(self, notice_id: int) -> Callable[[Delivery, int], EmailMessage]:
        notice = self._notices[notice_id]
        return _announcer(notice, self._heads[notice.plan.retailer_id])

    def record_sent(self, row: Delivery, provider_id: str) -> None:
        spares_paper = row.post_status == PostStatus.WAITING and not (
            self._notices[row.notice_id].in_writing or self._resent[row.pk, Resending.Means.POST]
        )
        now = connection.ops.adapt_datetimefield_value(timezone.now())
        with connection.cursor() as cursor:
            cursor.execute(_MARK_SENT, [row.customer.email, now, provider_id, spares_paper, row.pk])

    def refusal_changes(self, row: Delivery, *, has_failed: bool) -> dict[str, Any]:
        failure = {"mail_status": MailStatus.FAILED, "post_status": by_post_too()}
        return {"mailed_to": row.customer.email, **(failure if has_failed else {})}
