"""Print batches, for customers whom mail cannot reach and for notices owed in writing."""

import hashlib
import secrets
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Retailer
from hikaseki.core.errors import Refusal
from hikaseki.notices.letters import addressee, render_letters
from hikaseki.notices.models import Delivery, Notice, PostStatus, PrintBatch, Resending
from hikaseki.notices.operations._resending import kept_for_resending
from hikaseki.notices.operations.filing import store_pdf
from hikaseki.notices.queries.post import letters_waiting

MOST_LETTERS = 200


def make_print_batch(*, retailer: Retailer, as_of: date, user: Any = None) -> PrintBatch:
    """The oldest waiting letters, each under its customer's present address."""
    waiting = (
        letters_waiting().filter(notice__plan__retailer=retailer).exclude(customer__address="")
    )
    deliveries = list(waiting.select_related("customer").order_by("pk")[:MOST_LETTERS])
    if not deliveries:
        raise Refusal(_("No letter with a postal address is waiting for this retailer."))
    deliveries.sort(key=lambda row: (row.customer.postal_code, row.customer.number, row.pk))
    notices = Notice.objects.in_bulk({row.notice_id for row in deliveries})
    letters = [
        {**notices[row.notice_id].content, "addressee": addressee(row.customer)}
        for row in deliveries
    ]
    # Rendering takes seconds, so it is done before anything is locked.
    pdf = render_letters(letters, dated=as_of)
    with transaction.atomic():
        ids = [row.pk for row in deliveries]
        still_waiting = Delivery.objects.filter(pk__in=ids, post_status=PostStatus.WAITING)
        if len(still_waiting.select_for_update().order_by("pk").values_list("pk")) != len(ids):
            raise Refusal(_("Someone else has just taken these letters. Look at the list again."))
        batch = PrintBatch.objects.create(
            retailer=retailer,
            made_on=as_of,
            made_by=user,
            letter_count=len(ids),
            file=store_pdf(name=f"print-batches/{as_of}-{secrets.token_hex(4)}.pdf", pdf=pdf),
            sha256=hashlib.sha256(pdf).hexdigest(),
        )
        for row in deliveries:
            row.posted_to = f"{row.customer.postal_code} {row.customer.address}".strip()
        Delivery.objects.bulk_update(deliveries, ["posted_to"])
        still_waiting.update(post_status=PostStatus.PRINTED, print_batch=batch)
    return batch


@transaction.atomic
def record_posting(*, batch: PrintBatch, posted_on: date, as_of: date, user: Any = None) -> None:
    if not batch.made_on <= posted_on <= as_of:
        raise Refusal(_("The day of posting must be between the day the batch was made and today."))
    unposted = PrintBatch.objects.filter(pk=batch.pk, posted_on=None)
    if not unposted.update(posted_on=posted_on, posted_by=user):
        raise Refusal(_("The posting of this batch is already recorded."))
    batch.deliveries.update(post_status=PostStatus.POSTED)


@transaction.atomic
def post_again(*, deliveries: QuerySet[Delivery], user: Any = None) -> int:
    """Queues letters for the next batch: for one that came back, or a customer who wants paper."""
    sendable = deliveries.filter(post_status__in=[PostStatus.NONE, PostStatus.POSTED]).filter(
        ~Exists(Notice.objects.filter(replaces=OuterRef("notice_id")))
    )
    return sum(
        chunk.update(post_status=PostStatus.WAITING)
        for chunk in kept_for_resending(sendable, means=Resending.Means.POST, user=user)
    )
