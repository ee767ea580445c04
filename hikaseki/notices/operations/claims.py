from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

from django.db import connection, models, transaction

_Row = TypeVar("_Row", bound=models.Model)


def claiming() -> AbstractContextManager[Any]:
    """The span for which `unclaimed` rows stay this worker's. A dead worker's claim ends at once.

    SQLite has no row locks, and a transaction around slow work would stall every other writer.
    """
    can_claim = connection.features.has_select_for_update_skip_locked
    return transaction.atomic() if can_claim else nullcontext()


def unclaimed(rows: models.QuerySet[_Row]) -> models.QuerySet[_Row]:
    return rows.select_for_update(skip_locked=True, of=["self"]).order_by("pk")
