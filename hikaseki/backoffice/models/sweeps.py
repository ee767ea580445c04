from dataclasses import dataclass

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _


@dataclass(frozen=True)
class JobOutcome:
    job: str
    done: int = 0
    milliseconds: int = 0
    # Left to another sweep, which was already running it.
    was_busy: bool = False
    error: str = ""
    traceback: str = ""


class Sweep(models.Model):
    """The log of one pass over the due jobs. No job reads it: each looks at its own data."""

    class Trigger(models.TextChoices):
        SCHEDULER = "scheduler", _("Scheduler")
        COMMAND = "command", _("Command")
        BUTTON = "button", _("By hand")

    as_of = models.DateField(_("as of"))
    trigger = models.CharField(_("started from"), max_length=10, choices=Trigger.choices)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.SET_NULL,
        null=True,
        related_name="+",
        verbose_name=_("run by"),
    )
    started_at = models.DateTimeField(_("started at"), db_index=True)
    # Stays empty if the process was killed.
    finished_at = models.DateTimeField(_("finished at"), null=True)
    done_count = models.PositiveBigIntegerField(_("things done"), default=0)
    failure_count = models.PositiveSmallIntegerField(_("jobs failed"), default=0)
    job_outcomes = models.JSONField(default=list)

    class Meta:
        verbose_name = _("sweep")
        verbose_name_plural = _("sweeps")
        ordering = ["-started_at", "-pk"]
        default_permissions = ("view",)
        permissions = [
            ("verify_ledger", _("Can check the ledger")),
            ("run_sweep", _("Can run the due jobs")),
            ("receive_digest", _("Receives the digest of deadlines")),
        ]

    def __str__(self) -> str:
        return f"{self.as_of} #{self.pk}"

    @property
    def outcomes(self) -> list[JobOutcome]:
        return [JobOutcome(**fields) for fields in self.job_outcomes]
