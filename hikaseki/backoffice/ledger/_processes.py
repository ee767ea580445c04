"""Runs the pieces of the ledger check, on every core."""

import multiprocessing
import os
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from django.core.exceptions import ObjectDoesNotExist
from django.db import connection, connections
from django.utils.translation import gettext as _

from hikaseki.core._audit import Piece
from hikaseki.core.errors import Refusal

# Each holds a piece in memory and a connection to the database.
MOST_PROCESSES = 16
# What damage of any shape may raise. It must not keep the other pieces from being checked.
_UNREADABLE = (
    *(ArithmeticError, AttributeError, LookupError, ObjectDoesNotExist, TypeError, ValueError),
)

# Forked processes inherit these, so a piece need not be picklable.
_shared: list[Piece] = []


def results_of(pieces: Sequence[Piece]) -> Generator[list[str], None, None]:
    """Each piece's mismatches, in order."""
    processes = min(_cores(), MOST_PROCESSES)
    if processes == 1 or not _may_fork():
        yield from map(_confirmed_mismatches, pieces)
        return
    _shared[:] = pieces
    connections.close_all()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"))
    try:
        yield from pool.map(_run_shared, range(len(pieces)))
    except BrokenProcessPool as error:
        raise Refusal(_("A process of the ledger check was killed. Run it again.")) from error
    finally:
        pool.shutdown(cancel_futures=True)
        _shared.clear()


def _run_shared(index: int) -> list[str]:
    return _confirmed_mismatches(_shared[index])


def _confirmed_mismatches(piece: Piece) -> list[str]:
    """Work goes on meanwhile, so a mismatch counts only if a second look finds it too."""
    try:
        first = set(piece())
        return [line for line in piece() if line in first] if first else []
    except _UNREADABLE as error:
        return [_("Some records cannot be read: %(error)r") % {"error": error}]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1


def _may_fork() -> bool:
    """A transaction and other threads do not survive a fork, and a daemon may not make one."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    is_in_memory = connection.vendor == "sqlite" and connection.is_in_memory_db()  # type: ignore[attr-defined]
    return is_alone and not (connection.in_atomic_block or is_in_memory)
