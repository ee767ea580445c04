"""Issues every notice that is due. Late, twice, at once or killed half-way, it ends the same."""

import logging
from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.exact import round_up
from hikaseki.core.fan_out import SharedWork
from hikaseki.core.progress import Progress
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import QueuedFile, QueuedSubject
from hikaseki.notices.operations.filing import CHUNK, file_chunk
from hikaseki.notices.operations.queueing import number_chunk, queue_owed, record_sweep

logger = logging.getLogger(__name__)


class QueuePosition(NamedTuple):
    """How far one worker has come in each queue, so that it passes a failing row only once."""

    subject: int = 0
    file: int = 0


Position = QueuePosition  # Its released name.


def issue_due_notices(*, as_of: date, progress: Progress | None = None) -> int:
    """Returns how many this process numbered. Failures are reported once the rest are done."""
    broken = None
    for source in sources().values():
        try:
            queue_owed(source=source, as_of=as_of)
        except Exception as error:
            logger.exception("Notices of kind %s could not be queued", source.kind)
            broken = error
    if not broken:
        record_sweep(as_of=as_of)
    waiting = QueuedSubject.objects.count() + QueuedFile.objects.count()
    issued = 0
    for count in issuing_work(as_of).lead(chunks=round_up(waiting, CHUNK)) if waiting else ():
        issued += count
        if progress:
            progress(min(issued, waiting), waiting)
    if broken:
        raise broken
    if waiting:
        _report_failures()
    return issued


def issue_chunk(*, position: QueuePosition, as_of: date) -> tuple[QueuePosition | None, int]:
    """Numbers one chunk and files one. The position is None when nothing was left to do."""
    subject, issued = number_chunk(after=position.subject, as_of=as_of)
    file = file_chunk(after=position.file)
    if subject is None and file is None:
        return None, 0
    return QueuePosition(subject or position.subject, file or position.file), issued


def issuing_work(as_of: date) -> SharedWork[QueuePosition]:
    return SharedWork(
        "notices.issue",
        (as_of.isoformat(),),
        QueuePosition(),
        lambda position: issue_chunk(position=position, as_of=as_of),
    )


def _report_failures() -> None:
    failed = [queue.objects.exclude(error="") for queue in (QueuedSubject, QueuedFile)]
    if count := sum(rows.count() for rows in failed):
        first = next((row.error for rows in failed for row in rows[:1]), "")
        raise Refusal(
            _("%(count)s notices failed and will be tried again. The first: %(error)s")
            % {"count": count, "error": first}
        )
