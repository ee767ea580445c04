"""Keeps mail within the relay's quota for any 24 hours."""

from datetime import datetime, timedelta

from django.conf import settings
from django.db.models import F, Sum
from django.utils import timezone

from hikaseki.core.models import MailTally

# Bulk mail leaves one part in so many of the limit to resets, answers and the like.
_KEPT_FOR_SINGLE_MAIL = 20


class Allowance:
    """A share of the daily limit. It is counted before sending, so a crash cannot overdraw it."""

    def __init__(self, wanted: int, *, is_bulk: bool) -> None:
        self.left = wanted
        self._hour: datetime | None = None
        if not (limit := settings.HIKASEKI_MAIL_PER_DAY):
            return
        if is_bulk:
            limit -= limit // _KEPT_FOR_SINGLE_MAIL
        self._hour = timezone.now().replace(minute=0, second=0, microsecond=0)
        MailTally.objects.filter(hour__lt=self._hour - timedelta(hours=24)).delete()
        MailTally.objects.get_or_create(hour=self._hour)
        # Added first and checked after, so that two at once cannot both take the last of it.
        self._count(wanted)
        excess = min(wanted, MailTally.objects.aggregate(all=Sum("count"))["all"] - limit)
        if excess > 0:
            self._count(-excess)
            self.left -= excess

    def give_back(self) -> None:
        self._count(-self.left)
        self.left = 0

    def _count(self, mails: int) -> None:
        if self._hour and mails:
            MailTally.objects.filter(hour=self._hour).update(count=F("count") + mails)
