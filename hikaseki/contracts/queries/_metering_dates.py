"""Dates that follow from a site's metering days, for queries over many contracts."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from typing import Any

from django.db.models import Case, DateField, Func, Value, When

from hikaseki.contracts.models import MeteringChange
from hikaseki.contracts.rules.metering import MeteringDays
from hikaseki.core._dated import dated_fact
from hikaseki.core._read_once import read_once


class SiteDates:
    """Makes SQL for a date of each contract's site, worked out here once for all alike."""

    def __init__(self) -> None:
        self._changed = _changed_days()

    def of(self, date_for: Callable[[MeteringDays], date]) -> Case:
        usual = {day: date_for(day) for day in range(1, 32)}
        unusual = defaultdict(list)
        for day, changes in self._changed:
            if (own := date_for(dated_fact("metering_day", day, changes))) != usual[day]:
                unusual[day, own].append(changes)
        return Case(
            *(
                When(site__metering_day=day, site__later_changes__in=alike, then=Value(own))
                for (day, own), alike in unusual.items()
            ),
            default=_ByMeteringDay(usual),
        )


@read_once
def _changed_days() -> list[tuple[int, Any]]:
    changes = MeteringChange.objects.exclude(metering_day=None)
    return list(changes.values_list("site__metering_day", "site__later_changes").distinct())


class _ByMeteringDay(Func):
    """One CASE. As 31 `When`s, it took Django longer to write than the database to run."""

    def __init__(self, dates: dict[int, date]) -> None:
        super().__init__("site__metering_day", output_field=DateField())
        self.dates = tuple(dates.items())

    def as_sql(self, compiler: Any, connection: Any, *args: Any, **kwargs: Any) -> Any:
        column, params = compiler.compile(self.get_source_expressions()[0])
        whens = " ".join(f"WHEN {day:d} THEN %s" for day, _date in self.dates)
        dates = [connection.ops.adapt_datefield_value(own) for _day, own in self.dates]
        return f"CASE {column} {whens} END", [*params, *dates]
