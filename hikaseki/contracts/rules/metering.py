"""Metering dates, cycles and plan years. A cycle is named by the month in which it opens.

Where the metering day changes, a cycle or year opens on the first day that belongs to it under the
metering day then in force. So earlier days keep theirs, and every day has exactly one of each.
"""

from datetime import date, timedelta

from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core._dated import Dated, as_dated
from hikaseki.core.periods import Month, Period

MARCH = 3
APRIL = 4
# A site's `metering_days`, or a day that never changes.
MeteringDays = int | Dated[int]


def cycle_start(cycle: Month, metering_day: MeteringDays) -> date:
    if isinstance(metering_day, int):
        return cycle.day(metering_day)
    return metering_day.first_reached(cycle.day)


def cycle_period(cycle: Month, metering_day: MeteringDays) -> Period:
    return Period(cycle_start(cycle, metering_day), cycle_start(cycle + 1, metering_day))


def cycle_holding(day: date, metering_day: MeteringDays) -> Month:
    month = Month.of(day)
    return month if day >= cycle_start(month, metering_day) else month - 1


def cycle_of_reading(reading: Period, metering_day: MeteringDays) -> Month:
    """Real reading dates drift, so a reading goes to the nominal cycle of its middle day."""
    return cycle_holding(_middle_day(reading), metering_day)


def metering_date_on_or_after(day: date, metering_day: MeteringDays) -> date:
    def next_in(span: Period, number: int) -> date:
        earliest = max(day, span.start)
        month = Month.of(earliest)
        return month.day(number) if month.day(number) >= earliest else (month + 1).day(number)

    spans = as_dated(metering_day).spans()
    return next(found for span, number in spans if (found := next_in(span, number)) in span)


def first_cycle_of_year(rule: YearRule, year: int, metering_day: MeteringDays) -> Month:
    return cycle_holding(_year_start(rule, year, metering_day), metering_day)


def plan_year_of(rule: YearRule, cycle: Month, metering_day: MeteringDays) -> int:
    return _year_holding(rule, cycle_start(cycle, metering_day), metering_day)


def plan_year_of_reading(rule: YearRule, reading: Period, metering_day: MeteringDays) -> int:
    """Its cycle's year, unless a change from or to the 1st opened a year within that cycle."""
    return _year_holding(rule, _middle_day(reading), metering_day)


def plan_year_period(rule: YearRule, year: int, metering_day: MeteringDays) -> Period:
    return Period(_year_start(rule, year, metering_day), _year_start(rule, year + 1, metering_day))


def _year_start(rule: YearRule, year: int, metering_day: MeteringDays) -> date:
    def start_under(day: int) -> date:
        opens_in_march = YearRule(rule) == YearRule.MARCH or (
            rule == YearRule.MARCH_UNLESS_FIRST and day != 1
        )
        return Month(year, MARCH if opens_in_march else APRIL).day(day)

    return as_dated(metering_day).first_reached(start_under)


def _year_holding(rule: YearRule, day: date, metering_day: MeteringDays) -> int:
    return day.year if day >= _year_start(rule, day.year, metering_day) else day.year - 1


def _middle_day(reading: Period) -> date:
    return reading.start + timedelta(days=(reading.days - 1) // 2)
