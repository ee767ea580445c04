"""Keeps a report for as long as everything that it read reads the same, so it is never stale.

Building its queries and its answer costs Django several times what running them again does.
"""

import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from hashlib import blake2b
from itertools import islice
from typing import Any, ParamSpec, TypeVar

from django.db import connection
from django.utils.translation import get_language

from hikaseki.core._among import without_waiting
from hikaseki.core._read_once import _answers
from hikaseki.core._scoping import current_scope
from hikaseki.core.bulk import chunked

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")
# Its SQL, its parameters and a digest of its rows.
_Query = tuple[str, Any, bytes]

_QUERIES_AT_ONCE = 30
_MOST_REPORTS = 32


@dataclass
class _Evidence:
    """What a report read, and what it made of that."""

    snapshot: str | None
    queries: list[_Query] = field(default_factory=list)
    elsewhere: list[tuple[Callable[[], object], object]] = field(default_factory=list)
    # Pickled, or a record would remember what a template fetched through it.
    answer: bytes = b""

    def note(self, execute: Any, sql: str, params: Any, many: bool, context: Any) -> Any:
        result = execute(sql, params, many, context)
        wrapper = context["cursor"]
        wrapper.cursor = _Fetched(wrapper.cursor)
        self.queries.append((sql, params, _digest(wrapper.cursor.rows)))
        return result

    def still_holds(self, snapshot: str | None) -> bool:
        if any(read() != found for read, found in self.elsewhere):
            return False
        if snapshot is None or snapshot != self.snapshot:
            if not all(map(_read_the_same, chunked(self.queries, _QUERIES_AT_ONCE))):
                return False
            self.snapshot = snapshot
        return True


def _read_the_same(queries: list[_Query]) -> bool:
    with ExitStack() as stack:
        cursors = [stack.enter_context(connection.cursor()) for _query in queries]
        with without_waiting():
            for cursor, (sql, params, _found) in zip(cursors, queries, strict=True):
                cursor.execute(sql, params)
        return [_digest(each.fetchall()) for each in cursors] == [query[2] for query in queries]


def _digest(rows: list[Any]) -> bytes:
    return blake2b(repr(rows).encode()).digest()


class _Fetched:
    """Stands in for a driver's cursor, whose rows it has taken."""

    def __init__(self, cursor: Any) -> None:
        self._cursor: Any = cursor._cursor if isinstance(cursor, _Fetched) else cursor
        self.rows = self._cursor.fetchall()
        self._unread = iter(self.rows)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cursor, name)

    def __iter__(self) -> Iterator[Any]:
        return self._unread

    def fetchone(self) -> Any:
        return next(self._unread, None)

    def fetchmany(self, size: int) -> list[Any]:
        return list(islice(self._unread, size))

    def fetchall(self) -> list[Any]:
        return list(self._unread)


_gathering: ContextVar[_Evidence | None] = ContextVar("evidence of a report", default=None)


@lru_cache(maxsize=_MOST_REPORTS)
def _place_of(*_circumstances: object) -> list[_Evidence]:
    return []


def while_unchanged(report: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Keeps a report in this process. It may only select, and may not be within another.

    It may rest on its arguments, the database, settings, scope, language and `read_elsewhere`.
    """

    @wraps(report)
    def keeping(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        place = _place_of(report, current_scope(), get_language(), args, *kwargs.items())
        evidence = _Evidence(_snapshot())
        for kept in place[:]:
            if kept.still_holds(evidence.snapshot):
                answer: _Answer = pickle.loads(kept.answer)
                return answer

        def gather() -> _Answer:
            _gathering.set(evidence)
            # What an enclosing report has read would be missing from the evidence.
            _answers.set(None)
            with connection.execute_wrapper(evidence.note):
                return report(*args, **kwargs)

        answer = copy_context().run(gather)
        evidence.answer = pickle.dumps(answer)
        place[:] = [evidence]
        return answer

    return keeping


def read_elsewhere(read: Callable[[], _Answer]) -> _Answer:
    """Reads something outside the database, on which a kept report may then rest."""
    found = read()
    if evidence := _gathering.get():
        evidence.elsewhere.append((read, found))
    return found


def _snapshot() -> str | None:
    """Which transactions have ended, if that can be known. Any write by anyone changes it."""
    if connection.vendor != "postgresql" or connection.in_atomic_block:
        return None
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_current_snapshot()::text")
        return str(cursor.fetchone()[0])
