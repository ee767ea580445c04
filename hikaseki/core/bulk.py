"""Set-based writes, for tables too large for one model instance per row."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from django.db import connection, models

from hikaseki.core import _among  # noqa: F401 (registers its lookup)

_Item = TypeVar("_Item")


def chunked(items: Iterable[_Item], size: int) -> Iterator[list[_Item]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def insert_rows(
    model: type[models.Model], fields: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    """Inserts by COPY on PostgreSQL and by one prepared statement on SQLite.

    Values go to the driver as they are: give JSON as text, and every field that has no database
    default. No query may run while `rows` is being consumed.
    """
    column_of = {
        name: str(field.column)
        for field in model._meta.concrete_fields
        for name in (field.name, field.attname)
    }
    insert_into(model._meta.db_table, [column_of[name] for name in fields], rows)


def insert_into(table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    quote = connection.ops.quote_name
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            placeholders = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({placeholders})", rows)  # type: ignore[arg-type]


def delete_ids(model: type[models.Model], ids: Sequence[int]) -> None:
    """Deletes in one statement, however many, with no cascade and no signal."""
    if not ids:
        return
    table = connection.ops.quote_name(model._meta.db_table)
    listed = ",".join(map(str, ids))
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(f"DELETE FROM {table} WHERE id = ANY(%s::bigint[])", [f"{{{listed}}}"])
        else:
            cursor.execute(
                f"DELETE FROM {table} WHERE id IN (SELECT value FROM json_each(%s))",
                [f"[{listed}]"],
            )


def refresh_statistics(*changed: type[models.Model]) -> None:
    """Updates the query planner after a large write, or it would plan for empty tables."""
    if connection.vendor == "postgresql":
        tables = ", ".join(connection.ops.quote_name(model._meta.db_table) for model in changed)
        with connection.cursor() as cursor:
            cursor.execute(f"ANALYZE (SKIP_LOCKED) {tables}")
