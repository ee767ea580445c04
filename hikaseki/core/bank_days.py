"""The days on which Japan's banks execute transfers."""

from datetime import date

import jpholiday

from hikaseki.core.periods import ONE_DAY

_SATURDAY = 5
_YEAR_END_CLOSURE = {(12, 31), (1, 1), (1, 2), (1, 3)}


def is_bank_day(day: date) -> bool:
    return not (
        day.weekday() >= _SATURDAY
        or (day.month, day.day) in _YEAR_END_CLOSURE
        or jpholiday.is_holiday(day)
    )


def bank_day_on_or_before(day: date) -> date:
    while not is_bank_day(day):
        day -= ONE_DAY
    return day


def bank_day_on_or_after(day: date) -> date:
    while not is_bank_day(day):
        day += ONE_DAY
    return day
