"""Which of a cycle's readings make a customer's billing period, and how many cycles it spans."""

from collections.abc import Sequence
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

from hikaseki.contracts.rules.metering import MeteringDays, cycle_holding, cycle_period
from hikaseki.core._dated import as_dated
from hikaseki.core.exact import half_up

if TYPE_CHECKING:
    from hikaseki.billing.rules.lines import Metered, Option

# One and a half of the shortest cycle. A reading of fewer days counts as one.
DAYS_OF_LONG_READING = 42


def own_readings(
    customer_id: int, options: Sequence["Option"], readings: Sequence["Metered"]
) -> list["Metered"]:
    """The readings that are not wholly in another occupant's time, given the site's contracts."""
    options = [option for option in options if option.has_days]
    own = [option for option in options if option.customer_id == customer_id]
    others = [option for option in options if option.customer_id != customer_id]
    return [each for each in readings if any(_occupies(option, each, others) for option in own)]


def _occupies(option: "Option", reading: "Metered", others: Sequence["Option"]) -> bool:
    """Beyond its option's days, a customer is taken to be there until something says otherwise."""
    if reading.last_day < option.first_day:
        ends = (other.last_day for other in others if other.last_day)
        return not any(reading.first_day <= day < option.first_day for day in ends)
    if option.last_day and option.last_day < reading.first_day:
        succeeded = any(option.last_day < other.first_day <= reading.last_day for other in others)
        return not (option.ends_supply or succeeded)
    return True


@lru_cache(maxsize=4096)
def cycles_spanned(first_day: date, last_day: date, metering_day: MeteringDays) -> int:
    """A reading's length in nominal cycles, to the nearest whole one and at least one."""
    metering_day = as_dated(metering_day).until(last_day)
    first, last = cycle_holding(first_day, metering_day), cycle_holding(last_day, metering_day)
    opening, closing = cycle_period(first, metering_day), cycle_period(last, metering_day)
    touched = (last.year - first.year) * 12 + last.number - first.number + 1
    before = Fraction((first_day - opening.start).days, opening.days)
    after = Fraction((closing.last_day - last_day).days, closing.days)
    return max(half_up(*(touched - before - after).as_integer_ratio()), 1)
