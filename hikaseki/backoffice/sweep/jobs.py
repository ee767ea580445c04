"""What a sweep does, in order. Confirming an allocation or notifying a shortfall is never here."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Protocol

from django.utils.translation import gettext_lazy as _

from hikaseki.backoffice.sweep.pruning import prune_sweeps
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.notices.operations.sweep import issue_due_notices

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


class Work(Protocol):
    def __call__(self, *, as_of: date) -> int | None:
        """Does what is due and not done, and says how many things that was."""


@dataclass(frozen=True)
class Job:
    name: str
    label: "StrOrPromise"
    work: Work


JOBS = [
    # Contracts first, so that billing follows what has just ended or changed.
    # Billing, before the notices that depend on its charges.
    # Notices, then the mail that announces them.
    Job("notices", _("Issuing notices"), issue_due_notices),
    Job("mail", _("Sending the notices' mail"), send_due_mail),
    # Housekeeping, and last the digest, which reports only what is still left.
    Job("prune", _("Prune this log"), prune_sweeps),
]


def label_of(name: str) -> str:
    return next((str(job.label) for job in JOBS if job.name == name), name)
