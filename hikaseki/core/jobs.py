"""Long work started from a page: on a Celery worker when there is one, and otherwise inline.

Whoever runs a job holds a lock that dies with its process. So a second delivery does nothing, and
an unfinished job whose lock is free has been lost and may be run again.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import wraps
from typing import Any

from celery import current_app
from django.conf import settings
from django.core.cache import cache
from django.core.exceptions import ValidationError
from django.db import InterfaceError, OperationalError, connection, transaction
from django.utils import timezone, translation
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _
from kombu.exceptions import KombuError

from hikaseki.core._effects import on_trial, once_kept
from hikaseki.core._encryption.keys import KeyOutage
from hikaseki.core._journal import outside_any_change
from hikaseki.core._scoping import seeing_as
from hikaseki.core._storage import StorageOutage
from hikaseki.core._typing import Translatable
from hikaseki.core.errors import Refusal
from hikaseki.core.history import acting_as
from hikaseki.core.locks import Lock, try_lock
from hikaseki.core.models.jobs import UNFINISHED, Job

logger = logging.getLogger(__name__)

RUN_JOB_TASK = "hikaseki.run_job"
MOST_ATTEMPTS = 3
_GRACE = timedelta(minutes=1)


@dataclass(frozen=True)
class Outcome:
    message: str = ""
    url: str = ""


@dataclass(frozen=True)
class JobFunction:
    function: Callable[..., Outcome | None]
    title: Translatable

    def __call__(self, **arguments: Any) -> Outcome | None:
        return self.function(**arguments)

    def start(self, *, user: Any, **arguments: Any) -> Job:
        """Queues the job with JSON arguments. A second click finds the job of the first."""
        same = {
            "function": f"{self.function.__module__}.{self.function.__name__}",
            "arguments": arguments,
            "user": user,
        }
        started = Job.objects.filter(status__in=UNFINISHED, **same).first() or Job.objects.create(
            title=str(self.title), language=translation.get_language() or "ja", **same
        )
        _dispatch(started.pk)
        started.refresh_from_db()
        return started


def job(title: Translatable) -> Callable[[Callable[..., Outcome | None]], JobFunction]:
    """Marks a module-level function of `user`, `progress` and its own arguments as a job."""
    return lambda function: JobFunction(function, title)


def _reviewed(function: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """For a job that edits records. Started with `review=True`, it keeps nothing that would change
    what was billed or told, and its page shows that effect with a button to go ahead.
    """

    @wraps(function)
    def on_review(*, review: bool = False, **arguments: Any) -> Outcome:
        if not review:
            return function(**arguments)
        with on_trial(has_time=True) as trial:
            outcome = function(**arguments)
            trial.is_kept = not trial.look()
        return outcome if trial.is_kept else Outcome("\n".join(trial.settle().lines))

    return on_review


def _awaits_review(done: Job) -> bool:
    return done.status == Job.Status.DONE and "review" in done.arguments and not done.result_url


def _go_ahead(reviewed_job: Job) -> Job:
    """Runs for real a job that stopped at its review. Its page then leads to that run."""
    arguments = {name: value for name, value in reviewed_job.arguments.items() if name != "review"}
    started: Job = import_string(reviewed_job.function).start(user=reviewed_job.user, **arguments)
    Job.objects.filter(pk=reviewed_job.pk).update(message="", result_url=started.get_absolute_url())
    return started


@seeing_as(None)
def run_job(job_id: int) -> None:
    with try_lock(f"{Lock.JOB}-{job_id}") as is_mine:
        unfinished = Job.objects.filter(pk=job_id, status__in=UNFINISHED)
        if not (is_mine and (claimed := unfinished.first())):
            return
        unfinished.update(status=Job.Status.RUNNING, attempts=claimed.attempts + 1)
        with translation.override(claimed.language), acting_as(claimed.user), outside_any_change():
            status, outcome = _attempt(claimed)
        unfinished.update(
            status=status,
            message=outcome.message,
            result_url=outcome.url,
            finished_at=None if status in UNFINISHED else timezone.now(),
        )


def _attempt(claimed: Job) -> tuple[str, Outcome]:
    if claimed.attempts >= MOST_ATTEMPTS:
        return Job.Status.FAILED, Outcome(_("It was interrupted several times, and given up."))
    try:
        outcome = import_string(claimed.function).function(
            user=claimed.user, progress=_Progress(claimed.pk), **claimed.arguments
        )
    except Refusal as refusal:
        return Job.Status.FAILED, Outcome(str(refusal))
    except ValidationError as error:
        return Job.Status.FAILED, Outcome("\n".join(error.messages))
    except StorageOutage as outage:
        logger.error("Job %s waits: %s", claimed.pk, outage)
        # It uses up no attempt, however long it lasts.
        Job.objects.filter(pk=claimed.pk).update(attempts=claimed.attempts)
        if isinstance(outage, KeyOutage):
            return Job.Status.WAITING, Outcome(outage.advice)
        return Job.Status.WAITING, Outcome(
            _("The storage for documents is not available. This will be tried again.")
        )
    except (OperationalError, InterfaceError, OSError):
        logger.exception("Job %s was interrupted", claimed.pk)
        if not connection.in_atomic_block and not connection.is_usable():
            connection.close()
        return Job.Status.WAITING, Outcome(_("It was interrupted, and will be tried again."))
    except Exception:
        logger.exception("Job %s failed", claimed.pk)
        return Job.Status.FAILED, Outcome(_("An unexpected error occurred. The log has details."))
    return Job.Status.DONE, outcome or Outcome()


def resume_lost_jobs() -> int:
    """Starts again each unfinished job that nobody is running, and counts them."""
    unfinished = Job.objects.filter(status__in=UNFINISHED, created_at__lt=timezone.now() - _GRACE)
    resumed = 0
    for job_id in list(unfinished.order_by("pk").values_list("pk", flat=True)):
        with try_lock(f"{Lock.JOB}-{job_id}") as is_lost:
            resumed += is_lost
        if is_lost:
            _dispatch(job_id)
    return resumed


def percent_done(running: Job) -> int | None:
    with _unless_redis_is_down():
        return cache.get(_progress_key(running.pk))
    return None


def _dispatch(job_id: int) -> None:
    if settings.CELERY_TASK_ALWAYS_EAGER:
        once_kept(lambda: run_job(job_id))
    else:
        transaction.on_commit(lambda: _send(job_id))


def _send(job_id: int) -> None:
    try:
        current_app.send_task(RUN_JOB_TASK, [job_id], ignore_result=True)
    except (KombuError, _redis_error()):
        logger.exception("Job %s could not be queued, and waits for the next sweep", job_id)


def _redis_error() -> type[Exception]:
    """Its library takes a tenth of a second to load, which most commands are spared."""
    from redis import RedisError

    return RedisError


@contextmanager
def _unless_redis_is_down() -> Iterator[None]:
    try:
        yield
    except _redis_error():
        return


def _progress_key(job_id: int) -> str:
    return f"job-progress-{job_id}"


class _Progress:
    """Kept in the cache, because the job's own transaction would hide it from the page."""

    def __init__(self, job_id: int) -> None:
        self._key = _progress_key(job_id)
        self._next_report = 0.0

    def __call__(self, done: int, total: int) -> None:
        if total and time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + 0.5
            with _unless_redis_is_down():
                cache.set(self._key, min(99, done * 100 // total), 3600)
