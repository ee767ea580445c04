"""The figures of a match, and how they add up. Pages can read them without numpy."""

import math
from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from hikaseki.matching.rules._slots import WH_A_KWH

# Sums of floats err by about 1e-15 of the load. Without this allowance a figure that is exactly on
# a step, as a perfect match is, could be cut to the step below.
FLOAT_ALLOWANCE = 1e-13


class CurveKind(StrEnum):
    METERED = "metered"
    ESTIMATED = "estimated"
    NONE = "none"


class SupplyingPlant(NamedTuple):
    """A facility, or in a tried mix just an area's source type."""

    source_type: str
    area: str
    id: int = 0
    code: str = ""
    name: str = ""


class PlantSupply(NamedTuple):
    """Allocated Wh, and how they were spread. Untracked and non-renewable ones have no plant."""

    plant: SupplyingPlant | None
    kind: CurveKind
    wh: float

    @property
    def kwh(self) -> Decimal:
        return kwh_of(self.wh)


class Mix(NamedTuple):
    """Sources to try in place of those allocated."""

    # Each source type, with the percentage of the billed usage that it covers.
    percents: tuple[tuple[str, int], ...]
    # Whose output they follow. If empty, each site's own area's.
    area: str = ""
    # One facility's id, and the percentage that it covers besides.
    facility: int = 0
    facility_percent: int = 0


class HalfHourWh(NamedTuple):
    load: float
    supply: float
    matched: float


class MatchTotals(NamedTuple):
    """Of one contract or the sum of several. Energy is in Wh, over half hours with a load."""

    load_wh: float = 0
    matched_wh: float = 0
    hourly_matched_wh: float = 0
    # The part of the load that the certificates cover when time is ignored.
    covered_wh: float = 0
    half_hours: int = 0
    # Half hours of the window that have no load figure.
    left_out: int = 0
    # Counts of contracts: those with an estimated curve, those whose estimate lacks half hours,
    # and those whose coverage could not be taken from the bills.
    estimated: int = 0
    with_curve_gaps: int = 0
    restated: int = 0
    contracts: int = 0

    @property
    def score(self) -> Decimal | None:
        return percent_of(self.matched_wh, self.load_wh)

    @property
    def hourly_score(self) -> Decimal | None:
        return percent_of(self.hourly_matched_wh, self.load_wh)

    @property
    def coverage(self) -> Decimal | None:
        return percent_of(self.covered_wh, self.load_wh)

    @property
    def load_kwh(self) -> Decimal:
        return kwh_of(self.load_wh)

    @property
    def matched_kwh(self) -> Decimal:
        allowance = min(self.load_wh * FLOAT_ALLOWANCE, 0.5)
        return kwh_of(math.floor(self.matched_wh + allowance))


def total_of(matches: Iterable[MatchTotals]) -> MatchTotals:
    def add(column: tuple[float, ...]) -> float:
        return sum(column) if all(isinstance(each, int) for each in column) else math.fsum(column)

    return MatchTotals(*map(add, zip(*matches, strict=True)))  # type: ignore[arg-type]


def percent_of(part: float, whole: float) -> Decimal | None:
    """Cut to 0.01%. Nothing used has no score."""
    if not whole:
        return None
    return Decimal(math.floor((part / whole + FLOAT_ALLOWANCE) * 10_000)).scaleb(-2)


def kwh_of(wh: float) -> Decimal:
    """To the nearest Wh, without trailing zeros."""
    return Decimal(round(wh)) / WH_A_KWH
