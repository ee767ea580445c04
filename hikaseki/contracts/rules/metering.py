"""Metering dates, cycles and plan years. A cycle is named by the month in which it opens."""

from datetime import date, timedelta

from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core.periods import Month, Period

MARCH = 3
APRIL = 4


def cycle_period(cycle: Month, metering_day: int) -> Period:
    return Period(cycle.day(metering_day), (cycle + 1).day(metering_day))


def cycle_holding(day: date, metering_day: int) -> Month:
    month = Month.of(day)
    return month if day >= month.day(metering_day) else month - 1


def cycle_of_reading(reading: Period, metering_day: int) -> Month:
    """Real reading dates drift, so a reading goes to the nominal cycle of its middle day."""
    return cycle_holding(reading.start + timedelta(days=(reading.days - 1) // 2), metering_day)


def metering_date_on_or_after(day: date, metering_day: int) -> date:
    month = Month.of(day)
    this_month = month.day(metering_day)
    return this_month if this_month >= day else (month + 1).day(metering_day)


def first_cycle_of_year(rule: YearRule, year: int, metering_day: int) -> Month:
    opens_in_march = YearRule(rule) == YearRule.MARCH or (
        rule == YearRule.MARCH_UNLESS_FIRST and metering_day != 1
    )
    return Month(year, MARCH if opens_in_march else APRIL)


def plan_year_of(rule: YearRule, cycle: Month, metering_day: int) -> int:
    opened = cycle >= first_cycle_of_year(rule, cycle.year, metering_day)
    return cycle.year if opened else cycle.year - 1


def plan_year_period(rule: YearRule, year: int, metering_day: int) -> Period:
    first = first_cycle_of_year(rule, year, metering_day)
    return Period(first.day(metering_day), (first + 12).day(metering_day))
