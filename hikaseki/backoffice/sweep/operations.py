import logging
import time
import traceback
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict
from datetime import date

from django.conf import settings
from django.db import connection
from django.utils import timezone, translation

from hikaseki.backoffice.models.sweeps import JobOutcome, Sweep
from hikaseki.backoffice.sweep.jobs import JOBS, SweepJob
from hikaseki.core._encryption.keys import require_keys
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, try_lock

logger = logging.getLogger(__name__)

LONGEST_ERROR = 1000


def run_due_jobs(
    *,
    as_of: date,
    trigger: str = Sweep.Trigger.COMMAND,
    user_id: int | None = None,
    jobs: Sequence[SweepJob] = JOBS,
) -> Sweep:
    """Runs every job, whichever of them fail, and returns the log."""
    require_keys()
    sweep = Sweep.objects.create(
        as_of=as_of, trigger=trigger, started_by_id=user_id, started_at=timezone.now()
    )
    with translation.override(settings.LANGUAGE_CODE):
        for job in jobs:
            # A command returns only when all is done. Workers must not pile up behind a long job.
            outcome = _run(job, as_of, skip_if_busy=trigger != Sweep.Trigger.COMMAND)
            sweep.job_outcomes.append(asdict(outcome))
            sweep.done_count += outcome.done
            sweep.failure_count += bool(outcome.error)
            if outcome.done or outcome.error:
                sweep.save()
    sweep.finished_at = timezone.now()
    sweep.save()
    logger.info("Sweep %s: %d done, %d jobs failed", sweep, sweep.done_count, sweep.failure_count)
    return sweep


def _run(job: SweepJob, as_of: date, *, skip_if_busy: bool) -> JobOutcome:
    started = time.monotonic()
    try:
        name = f"{Lock.SWEEP_JOB}-{job.name}"
        with try_lock(name) if skip_if_busy else nullcontext(True) as is_free:
            done = job.work(as_of=as_of) if is_free else 0
    except Exception as error:
        if not connection.in_atomic_block:
            # The next job reconnects, in case a dropped connection was the cause.
            connection.close()
        logger.error("The job %s failed: %s", job.name, _describe(error))
        return JobOutcome(
            job.name,
            error=_describe(error),
            traceback="".join(traceback.format_tb(error.__traceback__)),
        )
    milliseconds = round((time.monotonic() - started) * 1000)
    return JobOutcome(job.name, done=done or 0, milliseconds=milliseconds, was_busy=not is_free)


def _describe(error: Exception) -> str:
    if isinstance(error, Refusal):
        return str(error)[:LONGEST_ERROR]
    # A database's further lines quote the row, which may hold a customer's details.
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"[:LONGEST_ERROR]
