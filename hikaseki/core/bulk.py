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
    model: type[models.Model],
    fields: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    is_typed: bool = False,
) -> None:
    """Inserts by COPY on PostgreSQL and by one prepared statement on SQLite.

    Values go to the driver as they are: give JSON as text, and every field that has no database
    default. No query may run while `rows` is being consumed. `is_typed` promises that the others
    have their fields' own types, which lets them go in binary, a third quicker.
    """
    known = {
        name: each for each in model._meta.concrete_fields for name in (each.name, each.attname)
    }
    columns = [str(known[name].column) for name in fields]
    types = [str(known[name].db_type(connection)).partition("(")[0] for name in fields if is_typed]
    insert_into(model._meta.db_table, columns, rows, types)


def insert_into(
    table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]], types: Sequence[str] = ()
) -> None:
    quote = connection.ops.quote_name
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            form = "BINARY" if types else ""
            if types:
                # Imported here, so that a command on SQLite starts without it.
                from psycopg.types.json import set_json_dumps

                set_json_dumps(_as_given, cursor.cursor)
            with cursor.copy(f"COPY {target} FROM STDIN {form}") as copy:
                if types:
                    copy.set_types(types)
                for row in rows:
                    copy.write_row(row)
        else:
            placeholders = ", ".join(["%s"] * len(columns))
            cursor.executemany(f"INSERT INTO {target} VALUES ({placeholders})", rows)  # type: ignore[arg-type]


def _as_given(text: str) -> str:
    return text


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
            # A fifth of the usual sample, which on a large table is read a page for each row.
            cursor.execute(
                f"SET LOCAL default_statistics_target = 20; ANALYZE (SKIP_LOCKED) {tables}"
            )
