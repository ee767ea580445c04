from collections.abc import Iterable

from django import template

from hikaseki.portal.queries.sources import Source, YearSources

register = template.Library()


@register.filter
def kwh_not_among(year: YearSources, rows: Iterable[Source]) -> int:
    """The covered kWh on a table's other pages, without which it would miss its total."""
    return year.covered_kwh - sum(row.kwh for row in rows)
