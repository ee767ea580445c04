"""Spreads the energy allocated from a facility over half hours.

Arrays are whole days of Wh, which add up exactly even as floats.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hikaseki.core.periods import Period
from hikaseki.matching.rules._scores import CurveKind
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY
from hikaseki.matching.rules._windows import Window, places

# As stored: whole Wh, or MISSING.
Figures = NDArray[np.int64]
Energy = NDArray[np.float64]


class Curve:
    """The output of a facility, or of an area's source type. What is negative or absent is zero."""

    def __init__(self, start: date, figures: Figures) -> None:
        self.start = start
        self.output: Energy = np.maximum(figures, 0).astype(np.float64)
        self._output_before = _running_total(self.output)
        self._gaps_before = _running_total(figures == MISSING)

    def total(self, window: Window) -> float:
        return self._within(self._output_before, window)

    def gaps(self, window: Window) -> int:
        """How many of the window's half hours have no figure."""
        return int(self._within(self._gaps_before, window))

    def _within(self, before: list[float], window: Window) -> float:
        total = 0.0
        for days in window:
            total += before[(days.end - self.start).days] - before[(days.start - self.start).days]
        return total


def _running_total(values: NDArray[np.generic]) -> list[float]:
    by_day = values.reshape(-1, SLOTS_A_DAY).sum(axis=1, dtype=np.float64)
    return [0.0, *by_day.cumsum().tolist()]


class MeteredCurve(Curve):
    """A facility's own output, of which no half hour can be claimed twice.

    `claims` is all the Wh allocated from the facility, by window. A claim takes the same fraction
    of every half hour in its window, so whether they overdraw it is known by the day. `output` is
    scaled down on such days, while `total` still gives what was generated.
    """

    def __init__(self, start: date, figures: Figures, claims: Mapping[Window, int]) -> None:
        super().__init__(start, figures)
        # Extended precision, since thousands of fractions may add up to exactly one.
        claimed = np.zeros(len(figures) // SLOTS_A_DAY, np.longdouble)
        for window, wh in claims.items():
            if not self.gaps(window) and (generated := self.total(window)):
                for days in window:
                    claimed[places(days, origin=start, per_day=1)] += wh / generated
        self.output /= np.maximum(claimed, 1).astype(np.float64).repeat(SLOTS_A_DAY)


class Spread(NamedTuple):
    """How one facility's Wh fall in one window."""

    kind: CurveKind
    curve: Curve | None = None
    # The fraction of each half hour's output that they take.
    share: float = 0
    gaps: int = 0


@dataclass(frozen=True)
class PlantCurves:
    metered: MeteredCurve | None = None
    area: Curve | None = None

    def spread(self, wh: float, window: Window) -> Spread:
        curve: Curve
        if self.metered and not self.metered.gaps(window):
            kind, curve = CurveKind.METERED, self.metered
        elif self.area and self.area.gaps(window) < half_hours_in(window):
            kind, curve = CurveKind.ESTIMATED, self.area
        else:
            return Spread(CurveKind.NONE)
        total = curve.total(window)
        return Spread(kind, curve, wh / total if total else 0, curve.gaps(window))


def half_hours_in(window: Window) -> int:
    return sum(days.days for days in window) * SLOTS_A_DAY


def supply_of(spreads: Iterable[Spread], days: Period) -> Energy:
    shares: dict[Curve, float] = {}
    for spread in spreads:
        if spread.curve and spread.share:
            shares[spread.curve] = shares.get(spread.curve, 0) + spread.share
    parts = (each.output[places(days, origin=each.start)] * shares[each] for each in shares)
    supply = next(parts, None)
    if supply is None:
        return np.zeros(days.days * SLOTS_A_DAY)
    for part in parts:
        supply += part
    return supply
