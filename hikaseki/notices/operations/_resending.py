"""Keeps what became of a sending before staff start another."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from hikaseki.core.bulk import chunked
from hikaseki.notices.models import Delivery, MailStatus, Resending

CHUNK = 2_000


def kept_for_resending(
    deliveries: QuerySet[Delivery], *, means: Resending.Means, user: Any
) -> Iterator[QuerySet[Delivery]]:
    """Gives them in chunks to be queued again, each locked and with its last sending kept."""
    now = timezone.now()
    facts = _last_mail if means == Resending.Means.MAIL else _last_letter
    for ids in chunked(list(deliveries.order_by("pk").values_list("pk", flat=True)), CHUNK):
        # Asked again under the lock, so that a second click finds them queued already.
        still = deliveries.filter(pk__in=ids).select_related(None).order_by("pk")
        rows = list(still.defer(None).select_for_update(of=["self"]))
        Resending.objects.bulk_create(
            Resending(delivery=row, means=means, asked_at=now, asked_by=user, **facts(row))
            for row in rows
        )
        yield Delivery.objects.filter(pk__in=[row.pk for row in rows])


def _last_mail(row: Delivery) -> dict[str, Any]:
    status = MailStatus.FAILED if row.mail_status == MailStatus.WAITING else row.mail_status
    return {
        "earlier_status": status,
        "earlier_address": row.mailed_to,
        "earlier_at": row.mail_tried_at,
        "earlier_error": row.error,
    }


def _last_letter(row: Delivery) -> dict[str, Any]:
    return {
        "earlier_status": row.post_status,
        "earlier_address": row.posted_to,
        "earlier_batch_id": row.print_batch_id,
    }
