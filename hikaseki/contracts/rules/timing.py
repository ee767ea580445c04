"""When an option starts, and when a change or a cancellation takes effect.

From its effective date on, a change applies or an ended option no longer does.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from hikaseki.contracts.rules.metering import (
    APRIL,
    MeteringDays,
    cycle_start,
    metering_date_on_or_after,
)
from hikaseki.core.periods import ONE_DAY, Month

NEWS_LASTS = timedelta(days=31)


class StartRule(StrEnum):
    AS_AGREED = "as_agreed"
    WITH_MAIN_OR_APRIL = "with_main_or_april"
    WITH_MAIN_OR_NEXT_METERING = "with_main_or_next_metering"


class Window(StrEnum):
    """The metering dates on which a customer's request may take effect."""

    ANY_MONTH = "any_month"
    APRIL = "april"


@dataclass(frozen=True)
class NoticePeriod:
    days: int = 0
    months: int = 0
    window: Window = Window.ANY_MONTH

    def effective_on(
        self, *, requested_on: date, metering_day: MeteringDays, wished_on: date | None = None
    ) -> date:
        # The day of the request does not count (Civil Code art. 140).
        earliest = after_months(requested_on + ONE_DAY, self.months) + timedelta(days=self.days)
        earliest = max(earliest, wished_on or earliest)
        if self.window == Window.APRIL:
            april = Month(earliest.year, APRIL)
            if cycle_start(april, metering_day) < earliest:
                april += 12
            return cycle_start(april, metering_day)
        return metering_date_on_or_after(earliest, metering_day)


def after_months(start: date, months: int) -> date:
    """The first day after a period of whole months that begins on `start`.

    Where the last month has no such day, the period ends with that month (Civil Code art. 143).
    """
    day = (Month.of(start) + months).day(start.day)
    return day if day.day == start.day else day + ONE_DAY


def start_of_option(
    *,
    rule: StartRule,
    applied_on: date,
    accepted_on: date,
    metering_day: MeteringDays,
    wished_on: date | None = None,
    main_starts_on: date | None = None,
    deferred_if_applied_by: date | None = None,
) -> date:
    """`main_starts_on` is given only when the main contract is concluded with the option."""
    if rule == StartRule.AS_AGREED and wished_on and wished_on >= (main_starts_on or accepted_on):
        return wished_on
    if main_starts_on and not (wished_on and wished_on > main_starts_on):
        if deferred_if_applied_by and applied_on <= deferred_if_applied_by:
            # Next month's bill is the one read next month, so it opens on this month's metering.
            return max(main_starts_on, cycle_start(Month.of(main_starts_on), metering_day))
        return main_starts_on
    in_april = rule == StartRule.WITH_MAIN_OR_APRIL
    return NoticePeriod(window=Window.APRIL if in_april else Window.ANY_MONTH).effective_on(
        requested_on=applied_on if in_april else accepted_on,
        metering_day=metering_day,
        wished_on=wished_on,
    )


def news_since(*, entered_on: date | None, as_of: date) -> date:
    """The earliest day worth telling a customer about, in something entered on that date.

    An imported book is full of older things, and the system before this one announced them.
    A sweep as of a date before the entry takes its own date for it.
    """
    return min(entered_on or as_of, as_of) - NEWS_LASTS
