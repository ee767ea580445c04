"""A record's rows packed into one text by SQL. It is cheap to fetch, and equal for like records."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.db.models import Aggregate, BigIntegerField, F, Func, QuerySet, TextField

from hikaseki.core._among import Among
from hikaseki.core.periods import Period

# More than any day's ordinal.
_DAYS = 10_000_000


class _AmongAtOnce(Among):
    """PostgreSQL then visits each page once, rather than once for each id."""

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = self.process_lhs(compiler, connection)
        ids = "ARRAY(SELECT json_array_elements_text(%s::json)::bigint)"
        return f"{column} = ANY({ids})", [*params, self.rhs]


class _Listed(Aggregate):
    function = "group_concat"
    output_field = TextField()

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        # Its grouping shuffles the rows, which would make like records differ.
        key, _params = compiler.compile(compiler.query.resolve_ref("pk"))
        template = f"array_to_string(array_agg(%(expressions)s ORDER BY {key}), ',')"
        return self.as_sql(compiler, connection, template=template)


class _Ordinal(Func):
    template = "CAST(julianday(%(expressions)s) - 1721424.5 AS INTEGER)"
    output_field = BigIntegerField()

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        template = "(%(expressions)s - DATE '0001-12-31 BC')::bigint"
        return self.as_sql(compiler, connection, template=template)


def packed(
    rows: QuerySet[Any], number: Any, *, by: str, ids: Iterable[int]
) -> dict[int, tuple[str, str]]:
    """For each id, its rows' periods and a whole number for each of them."""
    periods = _Listed(_Ordinal("first_day") * _DAYS + _Ordinal("last_day"))
    groups = rows.filter(_AmongAtOnce(F(by), ids)).order_by().values_list(by)
    texts = groups.annotate(periods=periods, numbers=_Listed(number))
    return defaultdict(lambda: ("", ""), {row[0]: row[1:] for row in texts})


def unpack(text: str) -> list[int]:
    return list(map(int, text.split(","))) if text else []


def unpack_periods(text: str) -> list[Period]:
    return [Period.inclusive(*map(date.fromordinal, divmod(n, _DAYS))) for n in unpack(text)]
