"""Where a site's half hours do not add up to the reading that is billed."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from hikaseki.billing.models import Reading
from hikaseki.core.bulk import chunked
from hikaseki.core.periods import Period
from hikaseki.matching._arrays import stored_months, unpacked
from hikaseki.matching.models import SiteMonth
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY, WH_A_KWH

# A reading is rounded to whole kWh, and its half hours need not be.
_LEAST_DIFFERENCE_KWH = 1
_CHUNK = 200


class ReadingComparison(NamedTuple):
    reading: Reading
    half_hours_kwh: Decimal
    missing_count: int

    @property
    def difference_kwh(self) -> Decimal:
        return self.half_hours_kwh - self.reading.kwh

    @property
    def disagrees(self) -> bool:
        """Missing half hours may account for a sum that is short, but not for one that is over."""
        gap = self.difference_kwh if self.missing_count else abs(self.difference_kwh)
        return gap >= _LEAST_DIFFERENCE_KWH


def comparisons(readings: Iterable[Reading]) -> Iterator[ReadingComparison]:
    """Each reading for whose days there is any half hour."""
    for chunk in chunked(readings, _CHUNK):
        days = Period.inclusive(min(r.first_day for r in chunk), max(r.last_day for r in chunk))
        months: dict[int, list] = {}
        for site_id, month, stored in stored_months(SiteMonth, {r.site_id for r in chunk}, days):
            months.setdefault(site_id, []).append((month, unpacked(stored)))
        for reading in chunk:
            length, known_count, total_wh = reading.period.days * SLOTS_A_DAY, 0, 0
            for month, wh in months.get(reading.site_id, ()):
                offset = (month - reading.first_day).days * SLOTS_A_DAY
                part = wh[max(-offset, 0) : max(length - offset, 0)]
                if len(part):
                    known = part[part != MISSING]
                    known_count += len(known)
                    total_wh += int(known.sum(dtype="int64"))
            if known_count:
                yield ReadingComparison(reading, Decimal(total_wh) / WH_A_KWH, length - known_count)


def disagreement_count(days_by_site: Mapping[int, Period]) -> int:
    """How many of the readings that touch each site's days disagree."""
    count = 0
    for chunk in chunked(days_by_site.items(), _CHUNK):
        near = Reading.objects.filter(
            site__in=[site_id for site_id, _days in chunk],
            last_day__gte=min(days.start for _site_id, days in chunk),
            first_day__lt=max(days.end for _site_id, days in chunk),
        ).order_by("site", "last_day")
        touched = (each for each in near if each.period.overlap(days_by_site[each.site_id]))
        count += sum(comparison.disagrees for comparison in comparisons(touched))
    return count
