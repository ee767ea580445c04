"""The usage still to be billed in a contract's year."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from hikaseki.contracts.rules.metering import (
    MeteringDays,
    cycle_holding,
    cycle_of_reading,
    cycle_period,
    plan_year_period,
)
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core.exact import half_up
from hikaseki.core.periods import Month, Period

RECENT_READINGS = 3
# Reading dates drift, so this few days left in a cycle that has a charge belong to another.
_DRIFT_DAYS = 7


class Method(StrEnum):
    READ = "read"
    LAST_YEAR = "last_year"
    RECENT_MEAN = "recent_mean"
    UNKNOWN = "unknown"


class Unbilled(NamedTuple):
    cycle: Month
    year_before: Month
    cycle_days: int
    days: Period


# Most contracts share a few patterns of dates.
@lru_cache(maxsize=4096)
def unbilled_days(
    *,
    rule: YearRule,
    year: int,
    metering_day: MeteringDays,
    life: Period,
    charged: tuple[Period, ...],
    suspended: tuple[Period, ...],
) -> Sequence[Unbilled]:
    charged_cycles = {_cycle_of(days, metering_day) for days in charged}
    found = []
    for cycle, nominal in _cycles(rule, year, metering_day):
        if in_force := nominal.overlap(life):
            is_charged = cycle in charged_cycles
            near = [days for days in (*charged, *suspended) if days.start < nominal.end]
            for days in in_force.without_any([each for each in near if each.end > nominal.start]):
                if not is_charged or days.days > _DRIFT_DAYS:
                    found.append(Unbilled(cycle, cycle - 12, nominal.days, days))
    return found


def estimates(
    unbilled: Sequence[Unbilled], readings: Sequence[tuple[Period, int]], metering_day: MeteringDays
) -> Iterator[tuple[Unbilled, int, Method]]:
    """Usage for each span, at the daily rate of the best evidence. Readings come oldest first."""
    by_cycle: dict[Month, tuple[int, int]] = {}
    for period, kwh in readings:
        cycle = _cycle_of(period, metering_day)
        kwh_before, days_before = by_cycle.get(cycle, (0, 0))
        by_cycle[cycle] = kwh_before + kwh, days_before + period.days
    recent = readings[-RECENT_READINGS:]
    recent_rate = sum(kwh for _, kwh in recent), sum(period.days for period, _ in recent)
    for span in unbilled:
        if rate := by_cycle.get(span.cycle):
            method = Method.READ
        elif rate := by_cycle.get(span.year_before):
            method = Method.LAST_YEAR
        elif recent:
            rate, method = recent_rate, Method.RECENT_MEAN
        else:
            rate, method = (0, 1), Method.UNKNOWN
        yield span, half_up(rate[0] * span.days.days, rate[1]), method


_cycle_of = lru_cache(maxsize=16_384)(cycle_of_reading)


@lru_cache(maxsize=1024)
def _cycles(rule: YearRule, year: int, metering_day: MeteringDays) -> list[tuple[Month, Period]]:
    """The year's cycles and their days in it: 11 to 13, as the metering day may change."""
    days = plan_year_period(rule, year, metering_day)
    cycles = (cycle_holding(days.start, metering_day) + n for n in range(14))
    return [(c, part) for c in cycles if (part := cycle_period(c, metering_day).overlap(days))]
