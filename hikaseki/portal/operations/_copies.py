"""Telling the users who asked for it of each notice, besides the customer's own address."""

from collections import defaultdict
from datetime import date, timedelta

from django.db import transaction

from hikaseki.core.locks import Lock, lock
from hikaseki.notices.letters import letterheads
from hikaseki.notices.models import Delivery, Notice, QueuedFile
from hikaseki.portal.models import Membership, NoticeCopy
from hikaseki.portal.operations._mail import tell
from hikaseki.portal.queries._users import REACHES_GROUP

# How far back a sweep looks, so that it never reads a customer's whole history.
_LOOK_BACK = timedelta(days=60)
_CHUNK = 200


def queue_notice_copies(*, as_of: date) -> int:
    readers = Membership.objects.filter(
        notices_since__isnull=False, revoked_at=None, user__is_active=True
    ).order_by("pk")
    queued, last = 0, 0
    while ids := list(readers.filter(pk__gt=last).values_list("pk", flat=True)[:_CHUNK]):
        queued += _queue(ids, as_of)
        last = ids[-1]
    return queued


@transaction.atomic
def _queue(membership_ids: list[int], as_of: date) -> int:
    lock(Lock.PORTAL_USERS)
    memberships = Membership.objects.filter(pk__in=membership_ids, revoked_at=None)
    reader = ("user", "user__email", "notices_since")
    readers = defaultdict(list)
    for customer_id, *values in (
        *memberships.values_list("customer", *reader),
        *memberships.filter(REACHES_GROUP).values_list("group__profiles__customer", *reader),
    ):
        readers[customer_id].append(values)
    recent = Delivery.objects.filter(customer__in=list(readers), added_on__gte=as_of - _LOOK_BACK)
    told = set(NoticeCopy.objects.filter(delivery__in=recent).values_list("delivery", "user"))
    sendable = (
        recent.exclude(notice__sha256="")
        .exclude(notice__in=QueuedFile.objects.values("notice"))
        .exclude(
            notice__in=Notice.objects.filter(replaces__in=recent.values("notice")).values(
                "replaces"
            )
        )
    )
    due = {
        (delivery, user_id): address
        for delivery in sendable.select_related("customer", "notice__plan").defer("notice__content")
        for user_id, address, since in readers[delivery.customer_id]
        if since
        and since <= delivery.added_on
        and (delivery.pk, user_id) not in told
        and address.lower() != (delivery.mailed_to or delivery.customer.email).lower()
    }
    heads = letterheads(delivery.notice.plan.retailer_id for delivery, _user_id in due)
    for (delivery, _user_id), address in due.items():
        tell(
            "copy",
            addresses=[address],
            is_bulk=True,
            letterhead=heads[delivery.notice.plan.retailer_id],
            customer=delivery.customer,
            title=f"{delivery.notice.japanese_kind}を発行しました",
            notice=delivery.notice,
        )
    NoticeCopy.objects.bulk_create(NoticeCopy(delivery=each, user_id=pk) for each, pk in due)
    return len(due)
