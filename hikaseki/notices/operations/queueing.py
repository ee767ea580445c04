"""Turns what is owed into queued subjects, and queued subjects into numbered notices."""

import logging
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import takewhile
from typing import Any

from django.db import transaction
from django.db.models import Max

from hikaseki.certificates.models import Allocation
from hikaseki.core.bulk import chunked
from hikaseki.core.counting import tally
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import LastNoticeSweep, QueuedBasis, QueuedSubject, WaitingSubject
from hikaseki.notices.operations.claims import unclaimed
from hikaseki.notices.operations.filing import CHUNK
from hikaseki.notices.operations.issuing import number_notices
from hikaseki.notices.queries._going_live import owed_here
from hikaseki.notices.queries.last_sweep import last_swept_on

logger = logging.getLogger(__name__)


def queue_owed(*, source: NoticeSource, as_of: date) -> None:
    opened = [owed for owed in owed_here(source.owed(as_of=as_of)) if owed.opens_on <= as_of]
    ready = [owed for owed in opened if not owed.blocked_by]
    queued = dict(
        QueuedBasis.objects.filter(
            kind=source.kind, key__in=[owed.key for owed in ready if owed.basis]
        ).values_list("key", "basis")
    )
    for owed in ready:
        if queued.get(owed.key) != owed.basis if owed.basis else not owed.is_done:
            _queue(source, owed, as_of)
    if source.can_wait and WaitingSubject.objects.filter(kind=source.kind).exists():
        for owed in opened:
            _queue_waiting({"kind": source.kind, "key": owed.key}, as_of)


def record_sweep(*, as_of: date) -> None:
    if last_swept_on() != as_of:
        LastNoticeSweep.objects.update_or_create(pk=1, defaults={"swept_on": as_of})


@transaction.atomic
def _queue(source: NoticeSource, owed: Owed, as_of: date) -> None:
    lock(f"{Lock.NOTICE_QUEUE} {source.kind} {owed.key}")
    group: dict[str, Any] = {"kind": source.kind, "key": owed.key}
    if owed.basis:
        if QueuedBasis.objects.filter(**group, basis=owed.basis).exists():
            return
        QueuedBasis.objects.update_or_create(**group, defaults={"basis": owed.basis})
        # This waits for any worker still drafting from the old inputs, so the new ones come last.
        QueuedSubject.objects.filter(**group).delete()
        WaitingSubject.objects.filter(**group).delete()
    _add_subjects(group, source.subjects(key=owed.key, as_of=as_of))


def _queue_waiting(group: dict[str, Any], as_of: date) -> None:
    """Looks at a few again in every sweep, and at many once a day and after each allocation."""
    waiting = WaitingSubject.objects.filter(**group)
    if not (count := tally(waiting, CHUNK)):
        return
    confirmed = Allocation.objects.current().aggregate(last=Max("pk"))["last"]
    mark, basis = {**group, "key": f"{group['key']} waiting"}, f"{as_of} {confirmed}"
    if count.is_capped and QueuedBasis.objects.filter(**mark, basis=basis).exists():
        return
    with transaction.atomic():
        lock(f"{Lock.NOTICE_QUEUE} {group['kind']} {group['key']}")
        QueuedBasis.objects.update_or_create(**mark, defaults={"basis": basis})
        _add_subjects(group, waiting.values_list("subject_id", flat=True).iterator())


def _add_subjects(group: dict[str, Any], subject_ids: Iterable[int]) -> None:
    for ids in chunked(subject_ids, 5000):
        QueuedSubject.objects.bulk_create(
            [QueuedSubject(**group, subject_id=subject_id) for subject_id in ids],
            ignore_conflicts=True,
        )


@transaction.atomic
def number_chunk(*, after: int, as_of: date) -> tuple[int | None, int]:
    """Works off the next queued subjects past a row.

    Returns the last row tried, or None at the end, and how many notices came of it.
    """
    rows = list(unclaimed(QueuedSubject.objects.filter(pk__gt=after))[:CHUNK])
    if not rows:
        return None, 0
    # One group at a time, since the numbering lock is held from its first notice on.
    rows = list(takewhile(lambda row: (row.kind, row.key) == (rows[0].kind, rows[0].key), rows))
    return rows[-1].pk, _number(rows, as_of)


def _number(rows: Sequence[QueuedSubject], as_of: date) -> int:
    first = rows[0]
    try:
        with transaction.atomic():
            ids = [row.subject_id for row in rows]
            source = sources()[first.kind]
            source.take(key=first.key, ids=ids)
            drafts = list(source.drafts(key=first.key, ids=ids, as_of=as_of))
            issued = number_notices(drafts=drafts, as_of=as_of)
            if source.can_wait:
                _note_waits({"kind": first.kind, "key": first.key}, ids, drafts)
            QueuedSubject.objects.filter(pk__in=[row.pk for row in rows]).delete()
            return len(issued)
    except Exception as error:
        if len(rows) > 1:
            half = len(rows) // 2
            return _number(rows[:half], as_of) + _number(rows[half:], as_of)
        message = str(error)
        if not isinstance(error, Refusal):
            logger.exception("The notice for %s could not be drafted", first)
            message = f"{type(error).__name__}: {error}"
        QueuedSubject.objects.filter(pk=first.pk).update(error=message)
        return 0


def _note_waits(group: dict[str, Any], ids: Sequence[int], drafts: Sequence[Draft]) -> None:
    WaitingSubject.objects.filter(**group, subject_id__in=ids).delete()
    WaitingSubject.objects.bulk_create(
        (
            WaitingSubject(
                **group,
                subject_id=draft.customer.pk if draft.customer else 0,
                doubt=draft.waits_for,
                went_provisional=not draft.is_held_back,
            )
            for draft in drafts
            if draft.waits_for
        ),
        ignore_conflicts=True,
    )
