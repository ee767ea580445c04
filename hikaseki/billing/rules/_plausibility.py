"""Whether a reading is too large to bill before a person has looked at it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from hikaseki.billing.rules.lines import Metered
from hikaseki.billing.rules.rates import Meter
from hikaseki.core.exact import half_up, whole

HOURS_PER_DAY = 24


class Thresholds(NamedTuple):
    factor: int
    excess_kwh: int
    least_readings: int
    last_readings: int
    # By voltage. One that is not listed has no ceiling.
    ceiling_kw: Mapping[str, int]

    @property
    def safe_kwh(self) -> int:
        """No reading below this is implausible, whatever its days, history and rounding."""
        return min(self.excess_kwh, min(self.ceiling_kw.values()) * HOURS_PER_DAY) - 1


class Implausibility(NamedTuple):
    """A reading's figures, and the one that it was measured against."""

    kwh: int
    days: int
    # What the site's highest daily rate gives in as many days, or else the ceiling does.
    against_kwh: int
    # Zero if it was measured against the site's history.
    ceiling_kw: int = 0

    def to_text(self) -> str:
        return " ".join(map(str, self))

    @classmethod
    def from_text(cls, text: str) -> "Implausibility":
        return cls(*map(int, text.split()))


def implausible_among(
    readings: Iterable[Metered],
    *,
    meter: Meter,
    thresholds: Thresholds,
    counts_backup: bool,
    is_trusted: Callable[[Metered], bool] = lambda reading: False,
) -> Iterator[tuple[Metered, Implausibility]]:
    """Judges a site's readings in order. One that is found is no yardstick for those after it."""
    earlier: list[tuple[int, int]] = []
    for reading in readings:
        kwh = whole(reading.kwh)
        if counts_backup:
            kwh += whole(reading.backup_kwh)
        days = (reading.last_day - reading.first_day).days + 1
        found = _above_history(kwh, days, earlier, thresholds) or _above_ceiling(
            kwh, days, _ceiling_kw(reading, meter, thresholds)
        )
        if found and not is_trusted(reading):
            yield reading, found
        else:
            earlier.append((kwh, days))


def _above_history(
    kwh: int, days: int, earlier: Sequence[tuple[int, int]], thresholds: Thresholds
) -> Implausibility | None:
    if kwh < thresholds.excess_kwh or len(earlier) < thresholds.least_readings:
        return None
    recent = earlier[-thresholds.last_readings :]
    # Nearly always the latest settles it, and no fraction is needed.
    for past_kwh, past_days in reversed(recent):
        if kwh * past_days <= thresholds.factor * past_kwh * days:
            return None
    highest = max(Fraction(*past) for past in recent) * days
    if kwh - highest < thresholds.excess_kwh:
        return None
    return Implausibility(kwh, days, half_up(*highest.as_integer_ratio()))


def _above_ceiling(kwh: int, days: int, kw: int | None) -> Implausibility | None:
    if kw and kwh > (most := kw * HOURS_PER_DAY * days):
        return Implausibility(kwh, days, most, kw)
    return None


def _ceiling_kw(reading: Metered, meter: Meter, thresholds: Thresholds) -> int | None:
    """A reading across a change of voltage gets the more generous."""
    first = thresholds.ceiling_kw.get(meter.voltage_on(reading.first_day))
    last = thresholds.ceiling_kw.get(meter.voltage_on(reading.last_day))
    return first and last and max(first, last)
