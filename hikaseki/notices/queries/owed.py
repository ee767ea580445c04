"""Where each group of notices stands, for the calendar and for staff's preview."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Max, Q
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.billing.queries._go_live import go_live_by_plan
from hikaseki.certificates.choices import Doubt
from hikaseki.core import formats
from hikaseki.core._read_once import one_report, read_once
from hikaseki.core.obligations import State
from hikaseki.notices.kinds._waiting import provisional_from
from hikaseki.notices.kinds.base import NoticeSource, Owed
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import (
    NoticeKind,
    QueuedBasis,
    QueuedFile,
    QueuedSubject,
    WaitingSubject,
)
from hikaseki.notices.queries._going_live import owed_here

# By kind and key, how many wait on each doubt, with and without a provisional notice.
_Waits = dict[tuple[str, str], Counter[tuple[str, bool]]]


@dataclass(frozen=True)
class GroupStanding:
    """How far a group of notices has come, and what holds it up."""

    kind: NoticeKind
    owed: Owed
    state: State
    blocked_by: str
    # How many are still owed or, once done, how many there were.
    count: int | None
    # How many of them wait for final figures.
    waiting: int = 0

    @property
    def name(self) -> str:
        name = str(self.kind.label)
        if self.owed.year is not None:
            name = _("%(notice)s for fiscal %(year)s") % {"notice": name, "year": self.owed.year}
        return f"{name} ({self.owed.detail})" if self.owed.detail else name

    @property
    def link(self) -> str:
        """Where staff see what holds it up, if anywhere."""
        query = {"kind": self.kind, "key": self.owed.key}
        return reverse("admin:notices_group", query=query) if self.waiting else self.owed.link


def standings(*, as_of: date, year: int | None = None) -> Iterator[GroupStanding]:
    """Of every group, or only those of one plan year."""
    waits, go_live = _waits(), go_live_by_plan()
    with one_report():
        found = [
            standing
            for source in sources().values()
            if year is None or source.has_years
            for standing in _standings(source, waits, as_of, go_live)
            if year in (None, standing.owed.year)
        ]
    yield from found


def standing_of(*, kind: str, key: str, as_of: date) -> GroupStanding | None:
    found = _standings(sources()[kind], _waits(), as_of) if kind in sources() else ()
    return next((standing for standing in found if standing.owed.key == key), None)


def _standings(
    source: NoticeSource, waits: _Waits, as_of: date, go_live: dict[int, date] | None = None
) -> Iterator[GroupStanding]:
    groups = list(owed_here(source.owed(as_of=as_of), go_live))
    if not groups:
        return
    stamped = [owed.key for owed in groups if owed.basis]
    bases = dict(
        QueuedBasis.objects.filter(kind=source.kind, key__in=stamped).values_list("key", "basis")
    )
    queues, unfiled = _queues(), _unfiled()
    for owed in groups:
        queued, failed, error = queues.get((source.kind, owed.key), (0, 0, ""))
        is_done = owed.is_done
        if is_done is None:
            is_done = bases.get(owed.key) == owed.basis and not queued
        blocked_by = owed.blocked_by
        count, waiting = owed.count, waits[source.kind, owed.key].total()
        if waiting:
            why = _why_waiting(source, owed, waits[source.kind, owed.key], as_of)
            blocked_by = f"{why} {blocked_by}".strip()
            # Only a group that is queued anew by every sweep counts others apart from them.
            is_done, count = False, waiting + (0 if owed.basis else count or 0)
        if failed:
            blocked_by = _("%(count)s failed: %(error)s") % {"count": failed, "error": error}
        if is_done and not failed and (source.kind, owed.plan.pk, owed.year) not in unfiled:
            state, blocked_by = State.DONE, ""
        elif blocked_by:
            state = State.BLOCKED
        else:
            state = State.UPCOMING if as_of < owed.opens_on else State.READY
        yield GroupStanding(source.kind, owed, state, blocked_by, queued or count, waiting)


@read_once
def _queues() -> dict[tuple[str, str], tuple[int, int, str]]:
    """By kind and key: how many are queued, how many of them failed, and one error."""
    rows = QueuedSubject.objects.values_list("kind", "key").annotate(
        Count("pk"), failed=Count("pk", filter=~Q(error="")), an_error=Max("error")
    )
    return {(kind, key): (count, failed, error) for kind, key, count, failed, error in rows}


@read_once
def _unfiled() -> set[tuple[str, int, int]]:
    """The kinds, plans and years of notices whose PDF is not written yet."""
    groups = QueuedFile.objects.values_list("notice__kind", "notice__plan", "notice__year")
    return set(groups.distinct())


def _waits() -> _Waits:
    waits: _Waits = defaultdict(Counter)
    rows = WaitingSubject.objects.values_list("kind", "key", "doubt", "went_provisional")
    for kind, key, doubt, went, count in rows.annotate(Count("pk")):
        waits[kind, key][doubt, went] = count
    return waits


def _why_waiting(
    source: NoticeSource, owed: Owed, waits: Counter[tuple[str, bool]], as_of: date
) -> str:
    counts = {doubt: waits[doubt, False] + waits[doubt, True] for doubt in Doubt}
    why = " / ".join(f"{doubt.label} ({formats.number(n)})" for doubt, n in counts.items() if n)
    sentences = [_("Waiting for final figures: %(why)s.") % {"why": why}]
    if went := sum(waits[doubt, True] for doubt in Doubt):
        sentences.append(_("%(count)s went as provisional.") % {"count": formats.number(went)})
    elif source.kind != NoticeKind.SETTLEMENT and as_of < (day := provisional_from(owed.due_on)):
        sentences.append(_("Provisional notices go from %(day)s.") % {"day": day})
    return " ".join(sentences)


Standing = GroupStanding  # Its released name.
