"""Reading rows by thousands of ids or codes at a time: `field__among=values`, as `in`."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection, models
from django.db.models.lookups import Lookup

_OTHER_PLANS = ("enable_seqscan", "enable_hashjoin", "enable_mergejoin", "jit")


class Among(Lookup):
    """Sends the values as one parameter, since Django and the driver take microseconds for each."""

    lookup_name = "among"
    prepare_rhs = False

    def get_prep_lookup(self) -> str:
        return json.dumps(list(self.rhs), ensure_ascii=False)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = self.process_lhs(compiler, connection)
        return f"{column} IN (SELECT value FROM json_each(%s))", [*params, self.rhs]

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = self.process_lhs(compiler, connection)
        kind = "text" if isinstance(self.lhs.output_field, models.CharField) else "bigint"
        values = f"SELECT value::{kind} FROM json_array_elements_text(%s::json)"
        return f"{column} IN ({values})", [*params, self.rhs]


for _field in (models.CharField, models.IntegerField, models.ForeignKey):
    _field.register_lookup(Among)


@contextmanager
def without_waiting() -> Iterator[None]:
    """PostgreSQL runs the statements inside while Python goes on. Errors may come on leaving."""
    if connection.vendor != "postgresql":
        yield
        return
    with connection.wrap_database_errors, connection.connection.pipeline():
        yield


@contextmanager
def fetching(rows: models.QuerySet[Any, Any]) -> Iterator[list[Any]]:
    """Gives a list that holds a `values_list` on leaving. PostgreSQL finds the rows meanwhile.

    The values must need no converting, as JSON and encrypted ones do.
    """
    found: list[Any] = []
    if connection.vendor != "postgresql":
        yield found
        found += rows
        return
    with connection.cursor() as cursor:
        with without_waiting():
            cursor.execute(*rows.query.sql_with_params())
            yield found
        found += cursor.fetchall()


@contextmanager
def by_index() -> Iterator[None]:
    """For a transaction that fills the tables it reads, so that their statistics are far out.

    PostgreSQL would read them whole for each chunk, or check keys by a plan made when they were
    tiny. After an error, the rollback restores the settings.
    """

    def run(*statements: str) -> None:
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("; ".join(statements))

    run(*(f"SET LOCAL {name} = off" for name in _OTHER_PLANS))
    yield
    run(*(f"SET LOCAL {name} TO DEFAULT" for name in _OTHER_PLANS), "DISCARD PLANS")
