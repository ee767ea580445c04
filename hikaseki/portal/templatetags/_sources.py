from collections.abc import Iterable
from typing import Any

from django import template

from hikaseki.certificates.models import Facility
from hikaseki.certificates.rules._designation import DesignatedPlant
from hikaseki.portal.queries.sources import Source, YearSources

register = template.Library()


@register.filter
def kwh_not_among(year: YearSources, rows: Iterable[Source]) -> int:
    """The covered kWh on a table's other pages, without which it would miss its total."""
    return year.covered_kwh - sum(row.kwh for row in rows)


@register.simple_tag(takes_context=True)
def designated_plant(context: Any, code: str) -> DesignatedPlant:
    """Looks each up once a page, since a review of many sites names it for every one."""
    known: dict[str, DesignatedPlant] = context.render_context.dicts[0].setdefault(__name__, {})
    if code not in known:
        names = Facility.objects.filter(code=code).values_list("name", flat=True)
        known[code] = DesignatedPlant(code, names.first() or "")
    return known[code]
