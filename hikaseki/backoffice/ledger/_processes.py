"""Runs the pieces of the ledger check, on every core."""

import multiprocessing
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from django.core.exceptions import ObjectDoesNotExist
from django.db import connections
from django.utils.translation import gettext as _

from hikaseki.core._audit import Piece
from hikaseki.core._processes import usable_cores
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
