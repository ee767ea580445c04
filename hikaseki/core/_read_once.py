"""Puts a question to the database once within a report."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from hikaseki.core._scoping import current_scope

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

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
