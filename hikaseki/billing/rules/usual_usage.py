"""Whether a reading is far from a site's usual. It only prompts a look: nothing is held by it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

FAR_FACTOR = 2
# Doubling a very small usage is no news.
SMALLEST_DIFFERENCE_KWH = 100


@dataclass(frozen=True, slots=True)
class Usage:
    kwh: Decimal
    days: int


def usual_if_far(
    reading: Usage, *, recent: Sequence[Usage], year_ago: Sequence[Usage]
) -> int | None:
    """The nearer of the usual kWh for as many days, if the reading is far from each one known.

    A seasonal site is near last year's figure, and one that has grown is near its recent mean.
    """
    usuals = [
        sum(usage.kwh for usage in past) * reading.days / Decimal(sum(usage.days for usage in past))
        for past in (recent, year_ago)
        if past
    ]
    if not usuals or not all(_is_far(reading.kwh, usual) for usual in usuals):
        return None
    return round(min(usuals, key=lambda usual: abs(usual - reading.kwh)))


def _is_far(kwh: Decimal, usual: Decimal) -> bool:
    smaller, larger = sorted((kwh, usual))
    return larger >= FAR_FACTOR * smaller and larger - smaller >= SMALLEST_DIFFERENCE_KWH
