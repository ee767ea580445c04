"""Finding the rows of a usage file that suggest a change of metering day which nobody recorded."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import lru_cache

from django.db import connection
from django.utils.translation import gettext as _

from hikaseki.billing.resources.usage_batch import IS_NEW
from hikaseki.billing.rules.rates import DRIFT_DAYS
from hikaseki.contracts.rules.metering import MeteringDays, metering_date_on_or_after
from hikaseki.core._dated import as_dated, dated_fact
from hikaseki.core.imports.report import Problem
from hikaseki.core.periods import ONE_DAY

_CHUNK_ROWS = 2000
_DRIFT = timedelta(days=DRIFT_DAYS)
# A shorter reading may be a part of a cycle, as when occupants change.
_SHORTEST_CYCLE = timedelta(days=26)
_DAY_OF_MONTH = {
    "postgresql": "date_part('day', first_day)",
    "sqlite": "CAST(substr(first_day, 9) AS integer)",
}


def drifted_rows() -> Iterator[list[Problem]]:
    """The staged batch's new readings that neither begin nor end near a metering date."""
    message = _("%(point)s %(days)s: the site's metering day is %(day)s.")
    with connection.chunked_cursor() as cursor:
        cursor.execute(
            f"""SELECT position, supply_point, first_day, last_day, metering_day, later_changes
            FROM usage_batch WHERE {IS_NEW}
            AND (abs({_DAY_OF_MONTH[connection.vendor]} - metering_day) > {DRIFT_DAYS}
                OR later_changes <> '')"""
        )
        while rows := cursor.fetchmany(_CHUNK_ROWS):
            found = []
            for position, point, *period, day, changes in rows:
                # SQLite gives a derived table's dates as text.
                first, last = (date.fromisoformat(str(each)) for each in period)
                days, ends = dated_fact("metering_day", day, changes), (first, last + ONE_DAY)
                if last - first >= _SHORTEST_CYCLE and all(_is_off(end, days) for end in ends):
                    names = {"days": f"{first}～{last}", "day": as_dated(days).on(first)}
                    found.append(Problem(position, "", message % {"point": point, **names}))
            yield found


@lru_cache(maxsize=4096)
def _is_off(day: date, metering_days: MeteringDays) -> bool:
    return metering_date_on_or_after(day - _DRIFT, metering_days) > day + _DRIFT
