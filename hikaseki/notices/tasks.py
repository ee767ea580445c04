"""Each task does one chunk and queues the next, so that none outlasts the broker's patience."""

from datetime import date
from typing import Any

from celery import shared_task
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.core.jobs import Outcome, job
from hikaseki.notices.operations.outbox import Place, send_chunk, send_due_mail
from hikaseki.notices.operations.shifts import is_relieved
from hikaseki.notices.operations.sweep import Position, issue_chunk, issue_due_notices


@shared_task(name="notices.issue")
def issue(as_of: str, shift: str = "", subject: int = 0, file: int = 0) -> None:
    if is_relieved("notices.issue", shift):
        return
    position, _issued = issue_chunk(
        position=Position(subject, file), as_of=date.fromisoformat(as_of)
    )
    if position is not None:
        issue.delay(as_of, shift, *position)


@shared_task(name="notices.mail")
def mail(shift: str = "", in_bulk: bool = False, after: int = 0) -> None:
    if is_relieved("notices.mail", shift):
        return
    place, _sent = send_chunk(place=Place(in_bulk, after))
    if place is not None:
        mail.delay(shift, *place)


@job(_("Issuing notices"))
def issue_now(*, as_of: str, user: Any, progress: Any) -> Outcome:
    day = date.fromisoformat(as_of)
    try:
        issued = issue_due_notices(as_of=day, progress=progress)
    finally:
        send_due_mail(as_of=day)
    message = _("%(count)s notices were issued.") % {"count": issued}
    return Outcome(message, reverse("admin:notices_due"))
