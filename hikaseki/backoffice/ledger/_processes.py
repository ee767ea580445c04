"""Runs the pieces of the ledger check, on every core."""

import gc
import multiprocessing
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from django.core.exceptions import ObjectDoesNotExist
from django.db import connection, connections
from django.utils.translation import gettext as _

from hikaseki.core._audit import Piece
from hikaseki.core._processes import end_with_parent, usable_cores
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
    processes = min(usable_cores(), MOST_PROCESSES)
    if processes == 1:
        yield from map(_confirmed_mismatches, pieces)
        return
    _shared[:] = pieces
    if connection.vendor == "sqlite":
        # Its connection must not cross a fork. PostgreSQL's stays, since it may hold a job's lock.
        connection.close()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _leave_parent)
    try:
        yield from pool.map(_run_shared, range(len(pieces)))
    except BrokenProcessPool as error:
        raise killed() from error
    finally:
        pool.shutdown(cancel_futures=True)
        _shared.clear()


def killed() -> Refusal:
    return Refusal(_("A process of the ledger check was killed. Run it again."))


def _leave_parent() -> None:
    """Gives a forked process a connection of its own, and no longer a life than its parent's."""
    # Collecting the parent's connection or cursors would write to its socket.
    gc.freeze()
    # More objects than a piece holds. They are freed as it ends, so looking through them is waste.
    gc.set_threshold(500_000)
    connections[connection.alias] = connections.create_connection(connection.alias)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _run_shared(index: int) -> list[str]:
    return _confirmed_mismatches(_shared[index])


def _confirmed_mismatches(piece: Piece) -> list[str]:
    """Work goes on meanwhile, so a mismatch counts only if a second look finds it too."""
    try:
        first = set(piece())
        return [line for line in piece() if line in first] if first else []
    except _UNREADABLE as error:
        return [_("Some records cannot be read: %(error)r") % {"error": error}]
