"""Where each group of notices stands, for the calendar and for staff's preview."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Max, Q
from django.utils.translation import gettext as _

from hikaseki.core.obligations import State
from hikaseki.notices.kinds.base import NoticeSource, Owed
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import NoticeKind, QueuedBasis, QueuedFile, QueuedSubject


@dataclass(frozen=True)
class GroupStanding:
    """How far a group of notices has come, and what holds it up."""

    kind: NoticeKind
    owed: Owed
    state: State
    blocked_by: str
    # How many are still owed or, once done, how many there were.
    count: int | None

    @property
    def name(self) -> str:
        name = str(self.kind.label)
        if self.owed.year is not None:
            name = _("%(notice)s for fiscal %(year)s") % {"notice": name, "year": self.owed.year}
        return f"{name} ({self.owed.detail})" if self.owed.detail else name


def standings(*, as_of: date) -> Iterator[GroupStanding]:
    for source in sources().values():
        yield from _standings(source, as_of)


def standing_of(*, kind: str, key: str, as_of: date) -> GroupStanding | None:
    found = _standings(sources()[kind], as_of) if kind in sources() else ()
    return next((standing for standing in found if standing.owed.key == key), None)


def _standings(source: NoticeSource, as_of: date) -> Iterator[GroupStanding]:
    groups = list(source.owed(as_of=as_of))
    if not groups:
        return
    stamped = [owed.key for owed in groups if owed.basis]
    bases = dict(
        QueuedBasis.objects.filter(kind=source.kind, key__in=stamped).values_list("key", "basis")
    )
    queues = {
        key: (count, failed, error)
        for key, count, failed, error in QueuedSubject.objects.filter(kind=source.kind)
        .values_list("key")
        .annotate(Count("pk"), failed=Count("pk", filter=~Q(error="")), an_error=Max("error"))
    }
    unfiled = set(
        QueuedFile.objects.filter(notice__kind=source.kind)
        .values_list("notice__plan", "notice__year")
        .distinct()
    )
    for owed in groups:
        queued, failed, error = queues.get(owed.key, (0, 0, ""))
        is_done = owed.is_done
        if is_done is None:
            is_done = bases.get(owed.key) == owed.basis and not queued
        blocked_by = owed.blocked_by
        if failed:
            blocked_by = _("%(count)s failed: %(error)s") % {"count": failed, "error": error}
        if is_done and not failed and (owed.plan.pk, owed.year) not in unfiled:
            state, blocked_by = State.DONE, ""
        elif blocked_by:
            state = State.BLOCKED
        else:
            state = State.UPCOMING if as_of < owed.opens_on else State.READY
        yield GroupStanding(source.kind, owed, state, blocked_by, queued or owed.count)


Standing = GroupStanding  # Its released name.
