"""Using more than one core: by processes for Python's work, and by threads for the database's."""

import gc
import logging
import mmap
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from functools import partial
from multiprocessing.process import BaseProcess
from typing import TypeVar

from django.db import OperationalError, connection, models
from django.utils import translation

from hikaseki.core._pooling import is_pooled

logger = logging.getLogger(__name__)

_Chunk = TypeVar("_Chunk")
_Answer = TypeVar("_Answer")
# Python runs one thread at a time, so more would only wait for it.
_READERS = 3


def usable_cores() -> int:
    """How many processes are worth having, counting this one. One if it may not fork.

    A transaction and other threads do not survive a fork, and a daemon may not make one.
    """
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    is_in_memory = connection.vendor == "sqlite" and connection.is_in_memory_db()  # type: ignore[attr-defined]
    if not is_alone or connection.in_atomic_block or is_in_memory:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1


@contextmanager
def alongside(work: Callable[[Callable[[], bool]], None], *, most: int) -> Iterator[None]:
    """Meanwhile runs `work` in up to `most` processes on the spare cores, or else in one thread.

    It is given a test of whether to stop, and is waited for. It may be killed, or never start.
    """
    with ExitStack() as stack:
        # Shared memory needs no lock, which a killed process could leave held.
        stop = stack.enter_context(mmap.mmap(-1, 1))
        until_stopped = partial(work, lambda: bool(stop[0]))
        fork = multiprocessing.get_context("fork") if (spare := usable_cores() - 1) else None
        helpers: list[BaseProcess | threading.Thread] = [
            fork.Process(target=_serve, args=(until_stopped,))
            if fork
            else threading.Thread(target=until_stopped)
            for _ in range(min(most, spare or 1))
        ]
        try:
            for helper in helpers:
                try:
                    helper.start()
                except OSError as error:
                    logger.warning("A helper could not start: %s", error)
                else:
                    stack.callback(helper.join)
            yield
        finally:
            stop[0] = 1


def read_side_by_side(read: Callable[[_Chunk], _Answer], chunks: Sequence[_Chunk]) -> list[_Answer]:
    """Reads each chunk, on several of PostgreSQL's connections unless a transaction is open."""
    if len(chunks) < 2 or connection.vendor != "postgresql" or connection.in_atomic_block:
        return list(map(read, chunks))

    def read_every_nth(first: int) -> list[_Answer]:
        try:
            return list(map(read, chunks[first::_READERS]))
        finally:
            connection.close()

    with ThreadPoolExecutor(_READERS) as threads:
        shares = [threads.submit(copy_context().run, read_every_nth, n) for n in range(_READERS)]
    return [shares[n % _READERS].result()[n // _READERS] for n in range(len(chunks))]


@contextmanager
def read_meanwhile(
    read: Callable[[], _Answer], *, ignoring: Sequence[type[models.Model]] = ()
) -> Iterator[Callable[[], _Answer]]:
    """Gives a way to get what `read` makes of the database as it was before the block's writes.

    It runs beside them on a second connection if that sees the same, as when this transaction has
    written only to tables that it is `ignoring`. Otherwise it runs first.
    """

    def can_connect() -> bool:
        with suppress(OperationalError):
            connection.ensure_connection()
        return connection.connection is not None

    def read_then_close(language: str | None) -> _Answer:
        try:
            with translation.override(language):
                return read()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as thread:
        # A pooler may have no other session to give until this transaction ends.
        is_direct = connection.vendor == "postgresql" and not is_pooled()
        if is_direct and _has_written_only(ignoring) and thread.submit(can_connect).result():
            language = translation.get_language()
            yield thread.submit(copy_context().run, read_then_close, language).result
        else:
            answer = read()
            yield lambda: answer


def _has_written_only(written: Sequence[type[models.Model]]) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(
            """SELECT relname FROM pg_locks JOIN pg_class ON pg_class.oid = relation
            WHERE pid = pg_backend_pid() AND relkind = 'r' AND relpersistence <> 't'
                AND mode NOT IN ('AccessShareLock', 'RowShareLock')"""
        )
        return {name for (name,) in cursor} <= {model._meta.db_table for model in written}


def _serve(work: Callable[[], None]) -> None:
    """A forked process's life. It ends with its parent, whose locks it would otherwise keep."""

    def work_then_exit() -> None:
        try:
            work()
        finally:
            os._exit(0)

    # Collecting the parent's abandoned cursors would write to the parent's connection.
    gc.freeze()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A new thread gets a connection of its own.
    threading.Thread(target=work_then_exit).start()
    end_with_parent()


def end_with_parent() -> None:
    """For a forked process: waits until its parent is gone, and exits."""
    if parent := multiprocessing.parent_process():
        parent.join()
    os._exit(1)
