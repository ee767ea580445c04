"""Slow reports, kept with the time they were made and a mark of the data they were made from."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, Generic, TypeVar

from django.core.cache import cache
from django.utils import timezone

from hikaseki.core._rechecked import read_elsewhere
from hikaseki.core._scoping import current_scope

_Value = TypeVar("_Value")

WEEK_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class KeptReport(Generic[_Value]):
    value: _Value
    # When work on it began. None only for one that was made for this very page and not kept.
    kept_since: datetime | None = None
    basis: Any = None
    is_stale: bool = False


@dataclass(frozen=True)
class ReportStore:
    """Keeps the reports of one kind. `basis` is cheap, and changes when their data does."""

    name: str
    basis: Callable[[], object] = tuple
    seconds: int = WEEK_SECONDS

    def _place(self, key: object) -> str:
        """What was made from some retailers' rows is kept for just those retailers."""
        scope = current_scope()
        return f"report:{self.name}:{key}" + (f":{scope.key}" if scope else "")

    def refresh(self, key: object, make: Callable[[], _Value]) -> KeptReport[_Value]:
        # Taken first, so that a change made during the work leaves the report stale.
        started, basis = timezone.now(), self.basis()
        value = make()
        cache.set(self._place(key), (value, started, basis), self.seconds)
        return KeptReport(value, started, basis, basis != self.basis())

    def read(self, key: object) -> KeptReport[Any] | None:
        try:
            kept = read_elsewhere(partial(cache.get, self._place(key)))
        except (AttributeError, ImportError, TypeError):
            # Another version kept it, in classes that this one cannot rebuild.
            return None
        if kept is None:
            return None
        value, started, basis = kept
        return KeptReport(value, started, basis, basis != self.basis())
