from datetime import datetime

from hikaseki.notices.models import Delivery


def record_opening(*, delivery: Delivery, now: datetime) -> None:
    """Keeps the first time that the customer opened the notice in the portal."""
    if delivery.opened_at is None:
        Delivery.objects.filter(pk=delivery.pk, opened_at=None).update(opened_at=now)
