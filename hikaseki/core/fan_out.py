"""Shares a queue between the sweep and Celery's workers."""

import logging
import time
from collections.abc import Callable

from celery import current_app
from kombu.exceptions import OperationalError

# The most workers that one sweep calls in. Each stays until the queue is empty.
MOST_WORKERS = 16
# With workers to carry on, the sweep moves to its other jobs after this long.
SWEEP_SHARE_SECONDS = 60

logger = logging.getLogger(__name__)


def call_workers(task: str, *arguments: object, chunks: int) -> Callable[[], bool]:
    """Starts a task for each chunk beyond the caller's own, if there is a broker to take them.

    Returns a test of whether the caller may now leave the rest to them.
    """
    if current_app.conf.task_always_eager or chunks <= 1:
        return lambda: False
    try:
        for _ in range(min(chunks - 1, MOST_WORKERS)):
            current_app.send_task(task, arguments)
    except OperationalError as error:
        logger.warning("The broker is unreachable, so this process works alone: %s", error)
        return lambda: False
    until = time.monotonic() + SWEEP_SHARE_SECONDS
    return lambda: time.monotonic() > until
