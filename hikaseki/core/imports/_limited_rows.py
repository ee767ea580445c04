"""Keeps from a kind of import the rows that name records beyond its user's limit.

So no check or preview can quote such a record. A `Lookup` cell does not find it at all; any other
column is checked here if its `attribute` is a unique code, such as `site__supply_point`.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hikaseki.core._scoping import changeable, visible
from hikaseki.core._within_limit import beyond_limit
from hikaseki.core.bulk import chunked
from hikaseki.core.imports.cells import Lookup
from hikaseki.core.imports.rows import Row

_ROWS_AT_ONCE = 2_000


def rows_within_limit(resource: Any, read: Callable[[], Iterator[Row]]) -> Iterator[Row]:
    codes = {}
    for name, column in resource.fields.items():
        if isinstance(column.widget, Lookup):
            column.widget._user = resource.user
        elif field := _unique_code(resource.model, column.attribute):
            codes[name] = field
    for rows in chunked(read(), _ROWS_AT_ONCE):
        yield from _allowed(resource, codes, rows)
    incomplete = chunked(resource._incomplete, _ROWS_AT_ONCE)
    resource._incomplete[:] = [r for rows in incomplete for r in _allowed(resource, codes, rows)]


def _unique_code(model: Any, attribute: str) -> Any:
    name, _sign, rest = attribute.partition("__")
    field = next((each for each in model._meta.fields if each.name == name), None)
    if field and field.is_relation:
        return _unique_code(field.related_model, rest)
    return field if field and field.unique else None


def _allowed(resource: Any, codes: dict[str, Any], rows: Sequence[Row]) -> Sequence[Row]:
    for name, field in codes.items():
        asked = {row[name] for row in rows if row.get(name)}
        named = field.model._base_manager.filter(**{f"{field.name}__in": asked})
        own = changeable(named, resource.user).values_list(field.name, flat=True)
        others = set(named.values_list(field.name, flat=True)) - set(own)
        seen = visible(named.filter(**{f"{field.name}__in": others}), resource.user)
        shared = seen.in_bulk(field_name=field.name)
        kept = []
        for row in rows:
            code = row.get(name)
            if code in others and not (code in shared and resource._shares(shared[code], row)):
                resource.report.problem(row.number, name, beyond_limit(field.model))
            else:
                kept.append(row)
        rows = kept
    return rows
