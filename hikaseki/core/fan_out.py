"""Shares chunks of work among this process, its helpers and Celery's workers."""

import logging
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from celery import current_app
from django.db import connection
from kombu.exceptions import OperationalError

from hikaseki.core._processes import alongside
from hikaseki.core.models import WorkerShift

# The most workers that one sweep calls in. Each stays until the queue is empty.
MOST_WORKERS = 16
# With workers to carry on, the sweep moves to its other jobs after this long.
SWEEP_SHARE_SECONDS = 60
# On Redis, a worker takes these only when no sweep or job waits, as those have priority 0.
_LAST_IN_LINE = 9
_NO_BROKER = "The broker is unreachable, so this process works alone: %s"

_Place = TypeVar("_Place", bound=tuple[Any, ...])

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SharedWork(Generic[_Place]):
    """Work that anyone may take a chunk of. What is left of it is kept in the database.

    `do_chunk` claims and does one chunk, and returns the next place (None at the end) and a count.
    The Celery task takes `arguments`, then its shift if the work is led, then the place's fields.
    """

    task: str
    arguments: tuple[object, ...]
    start: _Place
    do_chunk: Callable[[_Place], tuple[_Place | None, int]]

    def lead(self, *, chunks: int) -> Iterator[int]:
        """Calls a shift of workers, and works until the rest is theirs. Yields the counts."""
        return self._work(until=start_shift(self.task, *self.arguments, chunks=chunks))

    def take_turn(self, place: _Place, shift: str | None = None) -> None:
        """For the task: one chunk, then a new task, so that none outlasts the broker's patience."""
        if shift and shift_is_over(self.task, shift):
            return
        following, _count = self.do_chunk(place)
        if following is not None:
            shifts = () if shift is None else (shift,)
            self._pass_on(*shifts, *following)

    def lead_alone(self, *, hand_over: Callable[[_Place], bool]) -> Iterator[int]:
        """For work that one does at a time: works until `hand_over`, then a worker carries on."""
        shift = _new_shift(self.task)
        has_broker = not current_app.conf.task_always_eager
        until = time.monotonic() + SWEEP_SHARE_SECONDS
        place: _Place | None = self.start
        while place is not None:
            if has_broker and (hand_over(place) or time.monotonic() > until):
                try:
                    return self._pass_on(shift, *place)
                except OperationalError as error:
                    logger.warning(_NO_BROKER, error)
                    has_broker = False
            place, count = self.do_chunk(place)
            yield count

    def carry_on(self, place: _Place, shift: str) -> None:
        """As `take_turn`, for work that one does at a time."""
        if shift_is_over(self.task, shift):
            return
        following, _count = self.do_chunk(place)
        if shift_is_over(self.task, shift):
            # The new shift may have found this chunk under way, and left.
            self._pass_on(WorkerShift.objects.get(task=self.task).token, *self.start)
        elif following is not None:
            self._pass_on(shift, *following)

    def _pass_on(self, *arguments: object) -> None:
        # A signature needs no import of the task, which a command has not loaded.
        task = current_app.signature(self.task, (*self.arguments, *arguments))
        task.apply_async(priority=_LAST_IN_LINE)

    @contextmanager
    def helping(self, *, chunks: int, with_thread: bool, most: int = 1) -> Iterator[None]:
        """Calls helpers for one who visits every chunk itself, so their failure loses nothing.

        `with_thread` adds some here: up to `most` processes, or a thread if none can be had.
        """
        call_workers(self.task, *self.arguments, chunks=chunks)
        with alongside(self._help, most=most if with_thread else 0):
            yield

    def _work(self, *, until: Callable[[], bool]) -> Iterator[int]:
        place: _Place | None = self.start
        while place is not None and not until():
            place, count = self.do_chunk(place)
            yield count

    def _help(self, must_stop: Callable[[], bool]) -> None:
        try:
            sum(self._work(until=must_stop))
        except Exception as error:
            logger.warning("%s goes on without a helper: %s", self.task, type(error).__name__)
        finally:
            connection.close()


def start_shift(task: str, *arguments: object, chunks: int) -> Callable[[], bool]:
    """As `call_workers`, and ends the last shift, or a backlog would gather ever more tasks."""
    return call_workers(task, *arguments, _new_shift(task), chunks=chunks)


def _new_shift(task: str) -> str:
    shift = secrets.token_hex(8)
    WorkerShift.objects.update_or_create(task=task, defaults={"token": shift})
    return shift


def shift_is_over(task: str, shift: str) -> bool:
    return bool(shift) and WorkerShift.objects.filter(task=task).exclude(token=shift).exists()


def call_workers(task: str, *arguments: object, chunks: int) -> Callable[[], bool]:
    """Starts a task for each chunk beyond the caller's own, if there is a broker to take them.

    Returns a test of whether the caller may now leave the rest to them.
    """
    if current_app.conf.task_always_eager or chunks <= 1:
        return lambda: False
    try:
        for _ in range(min(chunks - 1, MOST_WORKERS)):
            current_app.send_task(task, arguments, priority=_LAST_IN_LINE)
    except OperationalError as error:
        logger.warning(_NO_BROKER, error)
        return lambda: False
    until = time.monotonic() + SWEEP_SHARE_SECONDS
    return lambda: time.monotonic() > until
