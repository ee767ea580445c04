"""The half hours of a day, numbered from 0 for 0:00 to 0:30. Japan has no summer time."""

from datetime import date

from hikaseki.core.periods import Month

SLOTS_A_DAY = 48
# In an array of Wh, a half hour with no figure. No other is negative.
MISSING = -1
WH_A_KWH = 1000


def slots_in(day: date) -> int:
    """How many half hours that day's month has."""
    return Month.of(day).last_day.day * SLOTS_A_DAY
