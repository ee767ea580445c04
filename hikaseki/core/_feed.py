"""Writes the event feed: an event is saved with its cause, and numbered once it is committed."""

from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet, Value
from django.db.models.functions import JSONObject
from django.db.transaction import TransactionManagementError
from django.utils import timezone

from hikaseki.core import _among  # noqa: F401 (registers its lookup)
from hikaseki.core.locks import Lock, lock, lock_if_free
from hikaseki.core.models._feed import FeedEvent, FeedKind

_TABLE = FeedEvent._meta.db_table
_NUMBERING = f"""
    UPDATE {_TABLE} SET number = fresh.place + (SELECT coalesce(max(number), 0) FROM {_TABLE})
    FROM (SELECT id, row_number() OVER (ORDER BY id) AS place FROM {_TABLE} WHERE number IS NULL)
        AS fresh
    WHERE {_TABLE}.id = fresh.id"""


def record_events(
    kind: FeedKind, rows: QuerySet[Any], data: dict[str, Any], **owner_paths: str
) -> None:
    """Adds an event for each row, in one statement.

    `data` gives each member as a path from the row, or an expression. The keyword `retailer`,
    `holder` or `data_import` gives the path to whose the event is.
    """
    if not connection.in_atomic_block:
        raise TransactionManagementError("An event is saved with its cause, in one transaction")
    selected = rows.order_by("pk").values_list(
        Value(kind.value), Value(timezone.now()), JSONObject(**data), *owner_paths.values()
    )
    columns = ", ".join(["kind", "occurred_at", "data", *(f"{name}_id" for name in owner_paths)])
    sql, parameters = selected.query.sql_with_params()
    with connection.cursor() as cursor:
        cursor.execute(f"INSERT INTO {_TABLE} ({columns}) {sql}", parameters)
        if not cursor.rowcount:
            return
        if connection.vendor == "sqlite":
            # It has one writer at a time, so nobody can commit before this transaction does.
            cursor.execute(_NUMBERING)
        elif not any(hook[1] is number_events for hook in connection.run_on_commit):
            transaction.on_commit(number_events, robust=True)


def number_events(*, wait: bool = True) -> None:
    """Puts the committed events that have no number at the feed's end.

    One process does so at a time, so whoever sees a number can see all the lower ones. Readers call
    this too, without waiting, in case a writer died just after its commit.
    """
    if not FeedEvent._base_manager.filter(number=None).exists():
        return
    with transaction.atomic(), connection.cursor() as cursor:
        if wait:
            lock(Lock.FEED_NUMBERS)
        if wait or lock_if_free(Lock.FEED_NUMBERS):
            cursor.execute(_NUMBERING)
