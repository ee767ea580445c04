"""Puts a question to the database once: within a report, or until something is written."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from django.db import connection
from django.utils.translation import get_language

from hikaseki.core._scoping import current_scope

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

_MOST_KEPT = 16
_answers: ContextVar[dict[Any, Any] | None] = ContextVar("answers of a report", default=None)


@contextmanager
def one_report() -> Iterator[None]:
    """Nothing inside may write, or change an answer that it is given."""
    enclosing = _answers.get()
    token = _answers.set({} if enclosing is None else enclosing)
    try:
        yield
    finally:
        _answers.reset(token)


def read_once(query: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Keeps a query's answers until `one_report` ends. Outside one, it keeps nothing."""

    @wraps(query)
    def remembering(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        if (answers := _answers.get()) is None:
            return query(*args, **kwargs)
        key = (query, current_scope(), args, *kwargs.items())
        if key not in answers:
            answers[key] = query(*args, **kwargs)
        return answers[key]

    return remembering


def until_next_write(report: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Keeps a report in this process until anything is written, so that it is never stale.

    It may rest only on its arguments, the database, the scope and the language, and nobody may
    change it. SQLite, and an open transaction, keep nothing.
    """

    @lru_cache(maxsize=_MOST_KEPT)
    def kept(_circumstances: object, args: Any, *keywords: Any) -> _Answer:
        return report(*args, **dict(keywords))

    @wraps(report)
    def keeping(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Answer:
        if connection.vendor != "postgresql" or connection.in_atomic_block:
            return report(*args, **kwargs)
        with connection.cursor() as cursor:
            # Which transactions have ended. Any write changes it, whoever commits it and however.
            cursor.execute("SELECT pg_current_snapshot()::text")
            (snapshot,) = cursor.fetchone()
        return kept((snapshot, current_scope(), get_language()), args, *kwargs.items())

    return keeping
