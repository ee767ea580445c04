"""Letters waiting to be printed."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Min, Q, QuerySet

from hikaseki.contracts.models import Retailer
from hikaseki.notices.models import Delivery, PostStatus


@dataclass(frozen=True)
class WaitingLetters:
    retailer: Retailer
    printable: int
    without_address: int
    since: date


def letters_waiting() -> QuerySet[Delivery]:
    return Delivery.objects.filter(post_status=PostStatus.WAITING).exclude(notice__sha256="")


def letters_by_retailer() -> list[WaitingLetters]:
    rows = list(
        letters_waiting()
        .values_list("notice__plan__retailer")
        .annotate(
            Count("pk"), lacking=Count("pk", filter=Q(customer__address="")), since=Min("added_on")
        )
        .order_by("notice__plan__retailer_id")
    )
    retailers = Retailer.objects.in_bulk([row[0] for row in rows])
    return [
        WaitingLetters(retailers[retailer_id], count - lacking, lacking, since)
        for retailer_id, count, lacking, since in rows
    ]
