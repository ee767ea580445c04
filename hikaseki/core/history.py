"""The history of master data that is written outside a request, or many rows at once."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import attrgetter
from types import SimpleNamespace
from typing import Any

from django.db import connection, models
from django.utils import timezone
from simple_history.models import HistoricalRecords

from hikaseki.core._encryption.fields import EncryptedField
from hikaseki.core._journal import current_change_id
from hikaseki.core.bulk import delete_ids, insert_rows
from hikaseki.core.fields import MatchKeyField

_NEED_PREPARING = (models.JSONField, models.DateTimeField, models.FileField, EncryptedField)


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


def insert_with_history(records: Sequence[models.Model], *, user: Any) -> None:
    """Several times quicker than `bulk_create`, for models whose values need no preparing."""
    if not records:
        return
    model = type(records[0])
    for record, pk in zip(records, _new_ids(model, len(records)), strict=True):
        record.pk = pk
    names = [field.attname for field in model._meta.concrete_fields]
    insert_rows(model, names, _values(records, names))
    _copy_to_history(records, "+", user)


def update_with_history(
    records: Sequence[models.Model], names: Sequence[str], *, user: Any
) -> None:
    if not records:
        return
    quote = connection.ops.quote_name
    assignments = ", ".join(f"{quote(name)} = %s" for name in names)
    model = type(records[0])
    if any(isinstance(field, _NEED_PREPARING) for field in model._meta.fields):
        model._base_manager.bulk_update(records, list(names))
    else:
        with connection.cursor() as cursor:
            cursor.executemany(
                f"UPDATE {model._meta.db_table} SET {assignments} WHERE id = %s",
                _values(records, [*names, "id"]),
            )
    _copy_to_history(records, "~", user)


def _delete_with_history(records: Sequence[models.Model], *, user: Any) -> None:
    if records:
        _copy_to_history(records, "-", user)
        delete_ids(type(records[0]), [record.pk for record in records])


def _reinsert_with_history(records: Sequence[models.Model], *, user: Any) -> None:
    """Brings deleted records back, under the ids that they had."""
    if records:
        type(records[0])._base_manager.bulk_create(records)
        _copy_to_history(records, "+", user)


def _values(records: Sequence[models.Model], names: Sequence[str]) -> list[Any]:
    for field in records[0]._meta.concrete_fields:
        if isinstance(field, MatchKeyField):
            for record in records:
                field.pre_save(record, add=False)
    return list(map(attrgetter(*names), records))


def _new_ids(model: type[models.Model], count: int) -> Sequence[int]:
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT array_agg(nextval((SELECT pg_get_serial_sequence(%s, 'id')::regclass))) "
                "FROM generate_series(1, %s)",
                [table, count],
            )
            return cursor.fetchone()[0] or []
        # SQLite has one writer at a time, so nobody else can take these.
        cursor.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        (last,) = cursor.fetchone()
    return range(last + 1, last + 1 + count)


def _copy_to_history(records: Sequence[Any], history_type: str, user: Any) -> None:
    _copy_ids_to_history(type(records[0]), [record.pk for record in records], history_type, user)


def _copy_ids_to_history(model: Any, ids: Sequence[int], history_type: str, user: Any) -> None:
    history = model.history.model
    first, last = min(ids), max(ids)
    is_run = last - first + 1 == len(set(ids))
    chosen = f"BETWEEN {first} AND {last}" if is_run else f"IN ({','.join(map(str, ids))})"
    columns = ", ".join(connection.ops.quote_name(f.column) for f in history.tracked_fields)
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {history._meta.db_table} "
            f"({columns}, history_date, history_type, history_user_id, change_id) "
            f"SELECT {columns}, %s, %s, %s, %s FROM {model._meta.db_table} WHERE id {chosen}",
            [now, history_type, user and user.pk, current_change_id()],
        )
