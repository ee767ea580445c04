from dataclasses import dataclass
from datetime import datetime, timedelta

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.backoffice.models import Sweep
from hikaseki.backoffice.sweep.jobs import label_of


@dataclass(frozen=True)
class SchedulerStatus:
    # The latest sweep that nobody had to remember: from beat, or from the command under cron.
    last: Sweep | None
    is_quiet: bool
    # The names of the jobs that failed in the latest sweep to finish, however it was started.
    failed_jobs: list[str]

    @property
    def warning(self) -> str:
        if self.last is None:
            return _(
                "The scheduler has never run. Until it does, nothing is billed or sent by itself."
            )
        if self.is_quiet:
            return _(
                "The scheduler has been quiet since %(time)s. Nothing is billed or sent by itself."
            ) % {"time": f"{timezone.localtime(self.last.started_at):%Y-%m-%d %H:%M}"}
        if self.failed_jobs:
            return _("These jobs failed in the latest sweep: %(jobs)s") % {
                "jobs": "、".join(map(label_of, self.failed_jobs))
            }
        return ""


def scheduler_status(*, now: datetime) -> SchedulerStatus:
    # A sweep that is killed every time is as bad as none.
    finished = Sweep.objects.filter(finished_at__isnull=False)
    latest = finished.first()
    last = finished.exclude(trigger=Sweep.Trigger.BUTTON).first()
    patience = timedelta(minutes=settings.HIKASEKI_QUIET_MINUTES)
    return SchedulerStatus(
        last=last,
        is_quiet=last is None or now - last.started_at > patience,
        failed_jobs=[each.job for each in latest.outcomes if each.error] if latest else [],
    )
