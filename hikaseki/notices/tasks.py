"""Each task does one chunk and queues the next, so that none outlasts the broker's patience."""

from datetime import date

from celery import shared_task

from hikaseki.notices.operations.sweep import Position, issue_chunk


@shared_task(name="notices.issue")
def issue(as_of: str, subject: int = 0, file: int = 0) -> None:
    position, _issued = issue_chunk(
        position=Position(subject, file), as_of=date.fromisoformat(as_of)
    )
    if position is not None:
        issue.delay(as_of, *position)
