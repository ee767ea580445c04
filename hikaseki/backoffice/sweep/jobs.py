"""What a sweep does, in order. Confirming an allocation or notifying a shortfall is never here."""

from dataclasses import dataclass
from datetime import date
from typing import Protocol

from django.utils.translation import gettext_lazy as _

from hikaseki.api._webhooks.delivering import start_deliveries
from hikaseki.backoffice.calendar.digest import send_digests
from hikaseki.backoffice.sweep.pruning import _prune_expired
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries._missing_lines import look_for_missing_readings
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.contracts.operations.occupants import make_due_name_changes
from hikaseki.contracts.operations.renewals import renew_contracts
from hikaseki.contracts.operations.revisions import close_started_revisions
from hikaseki.contracts.operations.unanswered import close_unanswered_requests
from hikaseki.core._typing import Translatable
from hikaseki.core.jobs import resume_lost_jobs
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.notices.operations.sweep import issue_due_notices
from hikaseki.portal.operations._copies import queue_notice_copies


class Work(Protocol):
    def __call__(self, *, as_of: date) -> int | None:
        """Does what is due and not done, and says how many things that was."""


@dataclass(frozen=True)
class SweepJob:
    name: str
    label: Translatable
    work: Work


Job = SweepJob  # Its released name.


def _bill(*, as_of: date) -> int:
    runs = bill_due(as_of=as_of)
    look_for_missing_readings(as_of=as_of)
    return sum(run.charge_count + run.reversal_count for run in runs)


JOBS = [
    # Contracts first, so that billing follows what has just ended or changed.
    SweepJob("requests", _("Confirming unanswered cancellations"), close_unanswered_requests),
    SweepJob("revisions", _("Closing price revisions"), close_started_revisions),
    SweepJob("renewals", _("Renewing contracts"), renew_contracts),
    SweepJob("names", _("Making changes of name"), make_due_name_changes),
    # Billing, before the notices that depend on its charges.
    SweepJob("billing", _("Bill what has been read"), _bill),
    SweepJob("certificates", _("Update the certificate position"), follow_billing),
    # Notices, then the mail that announces them.
    SweepJob("notices", _("Issuing notices"), issue_due_notices),
    SweepJob("copies", _("Telling portal users of notices"), queue_notice_copies),
    SweepJob("mail", _("Sending the notices' mail"), send_due_mail),
    # Housekeeping, and then the digest, which reports only what is still left.
    SweepJob("lost-jobs", _("Restart lost background jobs"), lambda *, as_of: resume_lost_jobs()),
    SweepJob("prune", _("Delete old logs, sessions and uploads"), _prune_expired),
    SweepJob("digest", _("Mail staff the digest of deadlines"), send_digests),
    # Last, because billing cannot fork its helpers beside the threads that this starts.
    SweepJob("webhooks", _("Start sending webhooks"), lambda *, as_of: start_deliveries()),
]


def label_of(name: str) -> str:
    return next((str(job.label) for job in JOBS if job.name == name), name)
