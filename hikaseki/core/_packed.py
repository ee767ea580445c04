"""A record's rows packed into one text by SQL. It is cheap to fetch, and equal for like records."""

from datetime import date
from typing import Any

from django.db.models import BigIntegerField, Func, QuerySet, Subquery, TextField, Value
from django.db.models.functions import Concat

from hikaseki.core.periods import Period

# More than any day's ordinal.
_DAYS = 10_000_000


class _Listed(Func):
    """An aggregate, which Django is not told, so that it adds no grouping."""

    function = "group_concat"
    output_field = TextField()

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        template = "array_to_string(array_agg(%(expressions)s), ',')"
        return self.as_sql(compiler, connection, template=template)


class _Ordinal(Func):
    template = "CAST(julianday(%(expressions)s) - 1721424.5 AS INTEGER)"
    output_field = BigIntegerField()

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        template = "(%(expressions)s - DATE '0001-12-31 BC')::bigint"
        return self.as_sql(compiler, connection, template=template)


def packed(rows: QuerySet[Any], number: Any) -> Subquery:
    """The rows' periods, a space, and a whole number for each. They come in an index's order."""
    periods = _Listed(_Ordinal("first_day") * _DAYS + _Ordinal("last_day"))
    text = Concat(periods, Value(" "), _Listed(number), output_field=TextField())
    return Subquery(rows.order_by().values(text=text))


def unpack(text: str) -> list[int]:
    return list(map(int, text.split(","))) if text else []


def unpack_periods(text: str) -> list[Period]:
    return [Period.inclusive(*map(date.fromordinal, divmod(n, _DAYS))) for n in unpack(text)]
