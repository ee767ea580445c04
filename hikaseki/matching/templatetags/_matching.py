"""`{% load _matching %}`: a matching report's charts and words, for customers and staff alike."""

from decimal import Decimal

from django import template
from django.utils.dateformat import format as format_date
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from hikaseki.contracts.choices import Area, SourceType
from hikaseki.core import charts
from hikaseki.matching.queries._reports import MatchingReport
from hikaseki.matching.rules._labels import clock_of
from hikaseki.matching.rules._scores import CurveKind, HalfHourWh, PlantSupply
from hikaseki.matching.rules._slots import SLOTS_A_DAY, WH_A_KWH

register = template.Library()

# Below this a day is drawn in Wh, since a chart's scale has only whole numbers.
_SMALL_WH = 5 * WH_A_KWH


@register.filter
def percent(value: Decimal | None) -> str:
    return "-" if value is None else f"{value}%"


@register.filter
def whole(kwh: Decimal) -> int:
    return int(kwh)


@register.simple_tag
def typical_day_chart(report: MatchingReport, beside: MatchingReport | None = None) -> str:
    """Two that stand beside each other have one scale."""
    day = report.typical_day
    both = [*day, *(beside.typical_day if beside else ())]
    tallest_wh = max(each.load + each.supply - each.matched for each in both if each)
    is_small = tallest_wh < _SMALL_WH

    def parts(each: HalfHourWh | None) -> list[Decimal | None]:
        if each is None:
            return [None] * 3
        figures = (each.matched, each.load - each.matched, each.supply - each.matched)
        return [Decimal(round(wh)) if is_small else Decimal(round(wh / 100)) / 10 for wh in figures]

    names = (_("Matched"), _("Use not matched"), _("Certificates beyond the use"))
    colours = (charts.GREEN, charts.GREY, "#fcd34d")
    columns = zip(*map(parts, day), strict=True)
    return charts.bar_chart(
        title=_("A typical day"),
        labels=[clock_of(slot) for slot in range(SLOTS_A_DAY)],
        series=list(map(charts.Series, names, columns, colours)),
        unit="Wh" if is_small else "kWh",
        stacked=True,
        most_labels=8,
        least_height=tallest_wh if is_small else tallest_wh / WH_A_KWH,
    )


@register.simple_tag
def month_and_hour_chart(report: MatchingReport) -> str:
    months = report.by_month_and_hour
    columns = [
        format_html(
            "<small>{}</small>{}",
            month.year if index == 0 or month.number == 1 else "\xa0",
            format_date(month.first_day, "M"),
        )
        for index, month in enumerate(months)
    ]
    by_hour = enumerate(zip(*months.values(), strict=True))
    rows = [(clock_of(hour * 2), scores) for hour, scores in by_hour]
    return charts.heat_map(title=_("Score by month and hour"), columns=columns, rows=rows)


@register.filter
def supply_name(supply: PlantSupply) -> str:
    if supply.plant is None:
        return _("Untracked certificates, J-credits and certificates not designated renewable")
    return supply.plant.name or source_name(supply)


@register.filter
def source_name(supply: PlantSupply) -> str:
    plant = supply.plant
    return str(SourceType(plant.source_type).label) if plant and plant.source_type else "-"


@register.filter
def curve_name(supply: PlantSupply) -> str:
    if supply.kind == CurveKind.METERED:
        return pgettext("curve", "Metered")
    if supply.kind == CurveKind.ESTIMATED and supply.plant:
        return _("%(area)s area's estimate") % {"area": Area(supply.plant.area).label}
    return _("None, so it matches nothing")
