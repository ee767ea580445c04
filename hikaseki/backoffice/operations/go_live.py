"""Going live: the date that divides what the old system did from what this product does."""

from datetime import date, datetime, time, timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from hikaseki.billing.operations._go_live import GoLiveEffect, set_go_live
from hikaseki.contracts.models import Retailer
from hikaseki.notices.models import Delivery, MailStatus, QueuedBasis, QueuedSubject


@transaction.atomic
def go_live(
    *, day: date | None, retailer: Retailer | None = None, user: Any = None
) -> GoLiveEffect:
    """Sets the date, or clears it, for one retailer or for all present and future ones."""
    effect = set_go_live(day=day, retailer=retailer, user=user)
    # The next sweep queues again those that are still owed.
    for kind, key in QueuedSubject.objects.values_list("kind", "key").distinct():
        QueuedBasis.objects.filter(kind=kind, key=key).delete()
    QueuedSubject.objects.all().delete()
    _postpone_mail(day, retailer)
    return effect


def _postpone_mail(day: date | None, retailer: Retailer | None) -> None:
    """Mail that is already in the outbox waits for the date too."""
    waiting = Delivery.objects.filter(mail_status=MailStatus.WAITING)
    if retailer:
        waiting = waiting.filter(notice__plan__retailer=retailer)
    now = timezone.now()
    # No ordinary retry is this far off, so these were waiting for the date that is replaced.
    waiting.filter(retry_at__gt=now + timedelta(days=1)).update(retry_at=None)
    if day and (starts_at := timezone.make_aware(datetime.combine(day, time.min))) > now:
        waiting.update(retry_at=starts_at)
