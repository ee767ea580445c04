"""Readings that are far from their sites' usual."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain

from django.db.models import Q, QuerySet

from hikaseki.billing.models import Reading
from hikaseki.billing.rules.usual_usage import Usage, usual_if_far
from hikaseki.core.bulk import chunked
from hikaseki.core.periods import ONE_DAY, Month

RECENT_MONTHS = 3
MOST_LISTED = 50
CHUNK_SIZE = 2_000
_COLUMNS = ("site", "first_day", "last_day", "kwh")


@dataclass(frozen=True)
class UnusualUsage:
    count: int
    # The usual kWh by reading id, for the largest differences, largest first.
    usual_kwh: dict[int, int]

    def readings(self) -> list[tuple[Reading, int]]:
        """The listed readings with their usual kWh, read afresh so that corrections show."""
        found = Reading.objects.select_related("site").in_bulk(self.usual_kwh)
        return [(found[pk], usual) for pk, usual in self.usual_kwh.items() if pk in found]


def read_in(first: Month, last: Month) -> Q:
    return Q(last_day__range=(first.first_day - ONE_DAY, last.last_day - ONE_DAY))


def readings_of(month: Month) -> QuerySet[Reading]:
    return Reading.objects.filter(read_in(month, month))


def unusual_usage(*, months: Iterable[Month]) -> UnusualUsage:
    count, largest = 0, list[tuple[Decimal, int, int]]()
    for found in chain.from_iterable(map(_far_readings, months)):
        count += len(found)
        largest = heapq.nlargest(MOST_LISTED, largest + found)
    return UnusualUsage(count, {reading_id: usual for _, reading_id, usual in largest})


def _far_readings(month: Month) -> Iterator[list[tuple[Decimal, int, int]]]:
    lately = read_in(month - RECENT_MONTHS, month - 1)
    last_year = read_in(month - 12, month - 12)
    rows = readings_of(month).values_list("pk", *_COLUMNS).iterator(CHUNK_SIZE)
    for chunk in chunked(rows, CHUNK_SIZE):
        site_ids = [row[1] for row in chunk]
        recent, year_ago = _usage_by_site(site_ids, lately), _usage_by_site(site_ids, last_year)
        found = []
        for pk, site_id, first_day, last_day, kwh in chunk:
            reading = _usage(first_day, last_day, kwh)
            usual = usual_if_far(reading, recent=recent[site_id], year_ago=year_ago[site_id])
            if usual is not None:
                found.append((abs(kwh - usual), pk, usual))
        yield found


def _usage_by_site(site_ids: list[int], when: Q) -> dict[int, list[Usage]]:
    by_site = defaultdict(list)
    for site_id, *facts in Reading.objects.filter(when, site__in=site_ids).values_list(*_COLUMNS):
        by_site[site_id].append(_usage(*facts))
    return by_site


def _usage(first_day: date, last_day: date, kwh: Decimal) -> Usage:
    return Usage(kwh, (last_day - first_day).days + 1)
