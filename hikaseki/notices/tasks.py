"""The workers' share of issuing and mailing notices, and the job that does both now."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from celery import shared_task
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.core.jobs import Outcome, job
from hikaseki.notices.operations.outbox import MAILING_WORK, Place, send_due_mail
from hikaseki.notices.operations.sweep import QueuePosition, issue_due_notices, issuing_work


@shared_task(name="notices.issue")
def issue(as_of: str, shift: str = "", subject: int = 0, file: int = 0) -> None:
    issuing_work(date.fromisoformat(as_of)).take_turn(QueuePosition(subject, file), shift)


@shared_task(name="notices.mail")
def mail(
    shift: str = "",
    in_bulk: bool = False,
    after: int = 0,
    in_queue: bool = False,
    refused_senders: Sequence[Any] = (),
) -> None:
    MAILING_WORK.carry_on(Place(in_bulk, after, in_queue, tuple(refused_senders)), shift)


@job(_("Issuing notices"))
def issue_now(*, as_of: str, user: Any, progress: Any) -> Outcome:
    day = date.fromisoformat(as_of)
    try:
        issued = issue_due_notices(as_of=day, progress=progress)
    finally:
        send_due_mail(as_of=day)
    message = _("%(count)s notices were issued.") % {"count": issued}
    return Outcome(message, reverse("admin:notices_due"))
