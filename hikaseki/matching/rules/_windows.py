"""The days on which a contract is matched."""

from collections.abc import Iterable
from datetime import date

from hikaseki.core.periods import Period
from hikaseki.matching.rules._slots import SLOTS_A_DAY

# Whole days, in order. There is more than one piece only where supply was suspended.
Window = tuple[Period, ...]


def window_of(*, plan_year: Period, contract: Period, suspended: Iterable[Period]) -> Window:
    days = plan_year.overlap(contract)
    return tuple(days.without_any(suspended)) if days else ()


def span_of(periods: Iterable[Period]) -> Period:
    """From the first day of any to the last."""
    listed = list(periods)
    return Period(min(each.start for each in listed), max(each.end for each in listed))


def days_of_year(year: int) -> Period:
    """Every day that a plan year can hold: it opens on a metering date in March or April."""
    return Period(date(year, 3, 1), date(year + 1, 4, 30))


def places(days: Period, *, origin: date, per_day: int = SLOTS_A_DAY) -> slice:
    """Where those days lie in an array that begins with the day `origin`."""
    return slice((days.start - origin).days * per_day, (days.end - origin).days * per_day)
