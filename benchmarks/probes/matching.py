"""A year of half hours for every site and facility, and the time that scoring them takes."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

import numpy as np
from django.db import transaction

from hikaseki.certificates.models import Facility
from hikaseki.contracts.models import Contract, Site
from hikaseki.contracts.rules.metering import plan_year_period
from hikaseki.contracts.rules.vocabulary import Voltage, YearRule
from hikaseki.core.bulk import chunked
from hikaseki.matching._arrays import Wh, read_half_hours, stored_months, write_half_hours
from hikaseki.matching.models import FacilityMonth, SiteMonth
from hikaseki.matching.queries._reports import scores_of
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY
from hikaseki.matching.rules._windows import days_of_year


@transaction.atomic
def record_half_hours(year: str) -> None:
    """Noise, which no database can compress. One site in ten lacks a half hour."""
    chance, days = np.random.default_rng(0), days_of_year(int(year))
    facilities = list(Facility.objects.values_list("pk", flat=True))
    outputs = (chance.integers(0, 400_000, days.days * SLOTS_A_DAY) for _ in facilities)
    write_half_hours(FacilityMonth, ((pk, days.start, next(outputs)) for pk in facilities))

    def load(contract: Contract) -> tuple[int, date, Wh]:
        own = plan_year_period(
            YearRule(contract.plan.year_rule), int(year), contract.site.metering_day
        )
        days = own.overlap(contract.period) or own
        peak_wh = 400 if contract.site.voltage == Voltage.LOW else 40_000
        wh = chance.integers(0, peak_wh, days.days * SLOTS_A_DAY)
        if contract.pk % 10 == 0:
            wh[1000] = MISSING
        return contract.site_id, days.start, wh

    write_half_hours(SiteMonth, map(load, list(Contract.objects.select_related("site", "plan"))))


def in_turns(year: str, repeats: str) -> list[list[float]]:
    """Seconds to fetch the stored months, to read them as arrays, and to score every contract."""
    days = days_of_year(int(year))
    owners: dict[Any, list[int]] = {
        SiteMonth: list(Site.objects.values_list("pk", flat=True)),
        FacilityMonth: list(Facility.objects.values_list("pk", flat=True)),
    }
    chunks = [(model, chunk) for model, ids in owners.items() for chunk in chunked(ids, 50)]
    ways: list[Callable[[], Iterable[object]]] = [
        lambda: (row for model, ids in chunks for row in stored_months(model, ids, days)),
        lambda: (read_half_hours(model, ids, days) for model, ids in chunks),
        lambda: scores_of(Contract.objects.all(), year=int(year)),
    ]
    return [[_seconds(way) for way in ways] for _ in range(int(repeats))]


def _seconds(work: Callable[[], Iterable[object]]) -> float:
    started = time.perf_counter()
    deque(work(), maxlen=0)
    return time.perf_counter() - started
