"""Every time that a notice went, or was to go, to a customer."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Prefetch, QuerySet

from hikaseki.notices.models import Delivery, MailStatus, PostStatus, PrintBatch, Resending

MAIL, POST = Resending.Means.MAIL, Resending.Means.POST


@dataclass(frozen=True)
class Sending:
    means: Resending.Means
    status: MailStatus | PostStatus
    address: str = ""
    # The moment of a mail, or the day on which a letter was posted.
    when: date | None = None
    error: str = ""
    batch: PrintBatch | None = None
    # Staff's request for it. The first sending follows from the issue, and has none.
    resending: Resending | None = None


def with_sendings(deliveries: QuerySet[Delivery]) -> QuerySet[Delivery]:
    """Readies them for `sendings_of`, which then makes no query."""
    kept = Resending.objects.select_related("asked_by", "earlier_batch__posted_by").order_by("pk")
    return deliveries.select_related("print_batch__posted_by").prefetch_related(
        Prefetch("resendings", kept)
    )


def sendings_of(delivery: Delivery) -> list[Sending]:
    """Mail and then post, each oldest first."""
    return [
        each for means in (MAIL, POST) for each in _by(means, delivery) if each.status != "none"
    ]


def _by(means: Resending.Means, delivery: Delivery) -> Iterator[Sending]:
    asked = None
    for kept in delivery.resendings.all():
        if kept.means != means:
            continue
        if means == MAIL:
            facts = (kept.earlier_address, kept.earlier_at, kept.earlier_error)
            yield Sending(MAIL, MailStatus(kept.earlier_status), *facts, resending=asked)
        else:
            yield _letter(kept.earlier_status, kept.earlier_address, kept.earlier_batch, asked)
        asked = kept
    if means == POST:
        yield _letter(delivery.post_status, delivery.posted_to, delivery.print_batch, asked)
    else:
        when = delivery.mail_tried_at
        address = delivery.mailed_to if when or delivery.error else ""
        yield Sending(
            MAIL, MailStatus(delivery.mail_status), address, when, delivery.error, None, asked
        )


def _letter(
    status: str, address: str, batch: PrintBatch | None, asked: Resending | None
) -> Sending:
    if batch is None or status not in (PostStatus.PRINTED, PostStatus.POSTED):
        return Sending(POST, PostStatus(status), resending=asked)
    return Sending(POST, PostStatus(status), address, batch.posted_on, batch=batch, resending=asked)
