"""A record's rows packed into one text by SQL. It is cheap to fetch, and equal for like records."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import Aggregate, BigIntegerField, F, Func, QuerySet, TextField

from hikaseki.core._among import Among
from hikaseki.core._numpy import Integers, np
from hikaseki.core.periods import Period

# More than any day's ordinal.
_DAYS = 10_000_000
# More than any count of days in a row, whatever its sign.
_SMALL = 50_000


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
        key, key_params = compiler.compile(self._order(compiler.query))
        template = "array_to_string(array_agg(%(expressions)s ORDER BY %(key)s), ',')"
        sql, params = self.as_sql(compiler, connection, template=template, key=key)
        return sql, [*params, *key_params]

    def _order(self, query: Any) -> Any:
        """By the values themselves, which is far quicker than by anything else."""
        return self.get_source_expressions()[0]


class _ListedByPeriod(_Listed):
    def _order(self, query: Any) -> Any:
        return _PERIOD.resolve_expression(query)


class _Ordinal(Func):
    template = "CAST(julianday(%(expressions)s) - 1721424.5 AS INTEGER)"
    output_field = BigIntegerField()

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        template = "(%(expressions)s - DATE '0001-12-31 BC')::bigint"
        return self.as_sql(compiler, connection, template=template)


_PERIOD = _Ordinal("first_day") * _DAYS + _Ordinal("last_day")


def packed(
    rows: QuerySet[Any], number: Any, *, by: str, ids: Iterable[int]
) -> dict[int, tuple[str, str]]:
    """For each id, its rows' periods and a whole number for each of them."""
    texts = _each(rows, by, ids).annotate(periods=_Listed(_PERIOD), numbers=_ListedByPeriod(number))
    return defaultdict(lambda: ("", ""), {row[0]: row[1:] for row in texts})


def packed_small(rows: QuerySet[Any], field: str, *, by: str, ids: Iterable[int]) -> dict[int, str]:
    """As `packed`, but quicker and in one text, for a number under `_SMALL` in size."""
    pairs = _Listed(_PERIOD * (2 * _SMALL) + F(field) + _SMALL)
    return defaultdict(str, _each(rows, by, ids).annotate(pairs=pairs))


def columns_of(rows: QuerySet[Any, Any]) -> Integers:
    """A `values_list` of whole numbers, none of them null, as columns in the order of the first."""
    query = rows.order_by().query
    names = [f"c{number}" for number in range(len(query.selected or ()))]
    try:
        select, parameters = query.sql_with_params()
    except EmptyResultSet:
        return np.zeros((len(names), 0), np.int64)
    join = "string_agg" if connection.vendor == "postgresql" else "group_concat"
    row = " || ',' || ".join(names)
    with connection.cursor() as cursor:
        cursor.execute(
            f"WITH q ({', '.join(names)}) AS ({select}) SELECT {join}({row}, ',') FROM q",
            parameters,
        )
        table = np.fromstring(cursor.fetchone()[0] or "", np.int64, sep=",").reshape(-1, len(names))
    return table[np.argsort(table[:, 0], kind="stable")].T.copy()


def _each(rows: QuerySet[Any], by: str, ids: Iterable[int]) -> QuerySet[Any, Any]:
    return rows.filter(_AmongAtOnce(F(by), ids)).order_by().values_list(by)


def unpack_periods(text: str) -> list[Period]:
    return list(map(_period, _numbers(text)))


def unpack_small(text: str) -> list[tuple[Period, int]]:
    pairs = (divmod(number, 2 * _SMALL) for number in _numbers(text))
    return [(_period(period), small - _SMALL) for period, small in pairs]


def _numbers(text: str) -> list[int]:
    return list(map(int, text.split(","))) if text else []


def _period(number: int) -> Period:
    return Period.inclusive(*map(date.fromordinal, divmod(number, _DAYS)))
