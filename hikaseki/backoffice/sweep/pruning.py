from datetime import date, timedelta

from django.contrib.sessions.models import Session
from django.db.models import Q
from django.utils import timezone

from hikaseki.api._events import prune_events
from hikaseki.api._tokens import prune_kept_answers
from hikaseki.backoffice.models import Reminder, Sweep
from hikaseki.core.imports._expiry import prune_uploads

KEEP_IDLE = timedelta(days=7)
KEEP_EVENTFUL = timedelta(days=400)
_SESSIONS_AT_ONCE = 5000


def _prune_expired(*, as_of: date) -> None:
    prune_sweeps(as_of=as_of)
    expired = Session.objects.filter(expire_date__lt=timezone.now()).values("pk")
    while Session.objects.filter(pk__in=expired[:_SESSIONS_AT_ONCE]).delete()[0]:
        pass
    prune_uploads()
    prune_kept_answers()
    prune_events()


def prune_sweeps(*, as_of: date) -> None:
    """Goes by the real clock, so that a sweep as of a far date does not empty the log."""
    now = timezone.now()
    idle = Q(done_count=0, failure_count=0, finished_at__isnull=False)
    Sweep.objects.filter(
        Q(idle, started_at__lt=now - KEEP_IDLE) | Q(started_at__lt=now - KEEP_EVENTFUL)
    ).delete()
    Reminder.objects.filter(sent_on__lt=now.date() - KEEP_EVENTFUL).delete()
