"""Which months each site, facility and area has figures for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from django.db.models import Max, Min, QuerySet

from hikaseki.contracts.models import Site
from hikaseki.core.periods import Month, fiscal_year, fiscal_year_of
from hikaseki.matching.models import HalfHourSwitch, MonthOfHalfHours, SiteMonth
from hikaseki.matching.rules._slots import WH_A_KWH, slots_in


class MonthHeld(NamedTuple):
    month: Month
    known_count: int = 0
    total_wh: int = 0

    @property
    def missing_count(self) -> int:
        return slots_in(self.month.first_day) - self.known_count

    @property
    def percent(self) -> int:
        """Cut, so that only a whole month is 100."""
        return self.known_count * 100 // slots_in(self.month.first_day)

    @property
    def kwh(self) -> int:
        return self.total_wh // WH_A_KWH


def months_of(year: int) -> list[Month]:
    return [Month.of(fiscal_year(year).start) + count for count in range(12)]


def years_held(model: type[MonthOfHalfHours]) -> list[int]:
    """The fiscal years from the first figure to the last."""
    first, last = model._default_manager.aggregate(Min("month"), Max("month")).values()
    return [*range(fiscal_year_of(first), fiscal_year_of(last) + 1)] if first else []


def months_held(
    model: type[MonthOfHalfHours], owners: Sequence[Any], year: int
) -> list[list[MonthHeld]]:
    """The fiscal year's twelve months for each owner."""
    months = months_of(year)
    rows = model._default_manager.filter(
        **{f"{model.owner_field}__in": owners}, month__in=[month.first_day for month in months]
    ).values_list(model.owner_field, "month", "known_count", "total_wh")
    held = {(owner, Month.of(day)): figures for owner, day, *figures in rows}
    return [[MonthHeld(m, *held.get((owner, m), ())) for m in months] for owner in owners]


def sites_with_half_hours() -> QuerySet[Site]:
    """Those that have any, or are switched on."""
    # With an OR, the database would read every site.
    held, switched = (
        each.objects.order_by().values("site") for each in (SiteMonth, HalfHourSwitch)
    )
    return Site.objects.filter(pk__in=held.union(switched, all=True))
