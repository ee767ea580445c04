"""Each task does one chunk and queues the next, so that none outlasts the broker's patience."""

from datetime import date
from typing import Any

from celery import shared_task
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.core.jobs import Outcome, job
from hikaseki.notices.operations.outbox import send_chunk, send_due_mail
from hikaseki.notices.operations.sweep import Position, issue_chunk, issue_due_notices


@shared_task(name="notices.issue")
def issue(as_of: str, subject: int = 0, file: int = 0) -> None:
    position, _issued = issue_chunk(
        position=Position(subject, file), as_of=date.fromisoformat(as_of)
    )
    if position is not None:
        issue.delay(as_of, *position)


@shared_task(name="notices.mail")
def mail(after: int = 0) -> None:
    last, _sent = send_chunk(after=after)
    if last is not None:
        mail.delay(last)


@job(_("Issuing notices"))
def issue_now(*, as_of: str, user: Any, progress: Any) -> Outcome:
    day = date.fromisoformat(as_of)
    try:
        issued = issue_due_notices(as_of=day, progress=progress)
    finally:
        send_due_mail(as_of=day)
    message = _("%(count)s notices were issued.") % {"count": issued}
    return Outcome(message, reverse("admin:notices_due"))
