"""Dates that follow from a site's metering days, for queries over many contracts."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

from django.db.models import Case, Value, When

from hikaseki.contracts.models import MeteringChange
from hikaseki.contracts.rules.metering import MeteringDays
from hikaseki.core._dated import dated_fact


class SiteDates:
    """Makes SQL for a date of each contract's site, worked out here once for all alike."""

    def __init__(self) -> None:
        changes = MeteringChange.objects.exclude(metering_day=None)
        self._changed = list(
            changes.values_list("site__metering_day", "site__later_changes").distinct()
        )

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
            *(When(site__metering_day=day, then=Value(own)) for day, own in usual.items()),
        )
