"""A fact that can change from a day, such as a site's metering day."""

import json
from collections.abc import Callable, Iterator
from datetime import date
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

from hikaseki.core.periods import Period

_Value = TypeVar("_Value")


class Dated(NamedTuple, Generic[_Value]):
    original: _Value
    # Each later value with its first day, oldest first.
    changes: tuple[tuple[date, _Value], ...] = ()

    def on(self, day: date) -> _Value:
        return next((new for start, new in reversed(self.changes) if start <= day), self.original)

    def until(self, day: date) -> "Dated[_Value]":
        """As it stood on that day, before any later change was known."""
        return Dated(self.original, tuple(each for each in self.changes if each[0] <= day))

    def spans(self) -> Iterator[tuple[Period, _Value]]:
        start, value = date.min, self.original
        for end, following in self.changes:
            yield Period(start, end), value
            start, value = end, following
        yield Period(start, date.max), value

    def during(self, days: Period) -> list[_Value]:
        return [value for span, value in self.spans() if span.overlap(days)]

    def first_reached(self, day_under: Callable[[_Value], date]) -> date:
        """The first day that is on or after `day_under` the value then in force."""
        reached = ((max(span.start, day_under(value)), span) for span, value in self.spans())
        return next(day for day, span in reached if day in span)


def as_dated(fact: "_Value | Dated[_Value]") -> Dated[_Value]:
    """A fact that never changes may be given as its plain value."""
    return fact if isinstance(fact, Dated) else Dated(fact)


@lru_cache(maxsize=4096)
def dated_fact(name: str, original: Any, later_changes: str) -> Dated[Any]:
    """One field of a record over time, given the text of its `LaterChangesField`."""
    changes = json.loads(later_changes or "{}").items()
    own = ((date.fromisoformat(day), new[name]) for day, new in changes if name in new)
    return Dated(original, tuple(own))


def change_days(later_changes: str) -> list[date]:
    return [date.fromisoformat(day) for day in json.loads(later_changes or "{}")]


def changes_as_text(changes: dict[date, dict[str, Any]]) -> str:
    """For a `LaterChangesField`: by first day, the new value of each field that changes."""
    return json.dumps({str(day): changes[day] for day in sorted(changes)}) if changes else ""
