"""Who made a change, for the history of master data written outside a request."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from simple_history.models import HistoricalRecords


@contextmanager
def acting_as(user: Any) -> Iterator[None]:
    context = HistoricalRecords.context
    if user is None or hasattr(context, "request"):
        yield
        return
    context.request = SimpleNamespace(user=user)
    try:
        yield
    finally:
        del context.request
