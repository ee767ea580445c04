"""Codes that may be stored without the letters of their cell's format, L0009 as 0009."""

from collections.abc import Iterator, Mapping

from django.utils.translation import gettext as _

from hikaseki.core.bulk import chunked
from hikaseki.core.imports.cells import Code
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.report import Report
from hikaseki.core.imports.rows import Row

_CHUNK_ROWS = 2_000


def without_doubles(
    rows: Iterator[Row], columns: Mapping[str, Column], report: Report
) -> Iterator[Row]:
    """Reports each row whose code is new as shown but known when bare, and yields the others."""
    watched = []
    for name, column in columns.items():
        if column.stored_as and isinstance(column.widget, Code):
            column.widget.formatted = {}
            watched.append((name, *column.stored_as, column.widget.formatted))
    if not watched:
        yield from rows
        return
    message = _(
        "The cell shows “%(code)s”, but “%(bare)s” is already stored, without what the cell's "
        "format adds. If they are the same, remove that format or correct the stored code. If "
        "not, enter the code as text."
    )
    for chunk in chunked(rows, _CHUNK_ROWS):
        doubled = set()
        for name, model, field, formatted in watched:
            bare_of = {code: bare for code, bare in formatted.items() if code != bare}
            formatted.clear()
            found = model._default_manager.filter(**{f"{field}__in": [*bare_of, *bare_of.values()]})
            stored = set(found.values_list(field, flat=True))
            for row in chunk if stored else ():
                if (code := row.get(name, "")) not in stored and bare_of.get(code) in stored:
                    report.problem(
                        row.number, name, message % {"code": code, "bare": bare_of[code]}
                    )
                    doubled.add(row.number)
        yield from (row for row in chunk if row.number not in doubled)
