"""Sets a load against its supply, half hour by half hour."""

from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hikaseki.core.periods import Month, Period
from hikaseki.matching.rules._scores import (
    FLOAT_ALLOWANCE,
    CurveKind,
    HalfHourWh,
    MatchTotals,
    percent_of,
)
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY
from hikaseki.matching.rules._supply import Energy, Figures, Spread, half_hours_in, supply_of
from hikaseki.matching.rules._windows import Window, places


class BilledCover(NamedTuple):
    """A contract's year as it was billed and allocated."""

    usage_wh: float
    covered_wh: float
    # The part of `covered_wh` that no curve spreads.
    unspread_wh: float


class HalfHourTotals:
    """Load, supply and matched Wh in each half hour of some days, added up over contracts."""

    def __init__(self, days: Period) -> None:
        self.days = days
        self.load, self.supply, self.matched = np.zeros((3, days.days * SLOTS_A_DAY))
        self.has_load = np.zeros(len(self.load), bool)

    def add(self, days: Period, load: Figures, supply: Energy) -> None:
        where, has_load = places(days, origin=self.days.start), load != MISSING
        self.has_load[where] |= has_load
        parts = (self.load, load), (self.supply, supply), (self.matched, np.minimum(load, supply))
        for total, part in parts:
            np.add(total[where], part, out=total[where], where=has_load)

    def typical_day(self) -> list[HalfHourWh | None]:
        """Each half hour's mean load, supply and matched Wh, over the days that have a figure."""
        counts, *sums = (
            each.reshape(-1, SLOTS_A_DAY).sum(axis=0).tolist()
            for each in (self.has_load, self.load, self.supply, self.matched)
        )
        return [
            HalfHourWh(load / count, supply / count, matched / count) if count else None
            for count, load, supply, matched in zip(counts, *sums, strict=True)
        ]

    def by_month_and_hour(self) -> dict[Month, list[Decimal | None]]:
        """The half-hourly score in each hour of the clock, for the months that have a load."""
        scores, month = {}, Month.of(self.days.start)
        while days := Period(month.first_day, (month + 1).first_day).overlap(self.days):
            where = places(days, origin=self.days.start)
            if self.has_load[where].any():
                matched, load = (
                    each[where].reshape(-1, 24, 2).sum(axis=(0, 2)).tolist()
                    for each in (self.matched, self.load)
                )
                scores[month] = list(map(percent_of, matched, load))
            month += 1
        return scores

    def rows(self) -> list[tuple[date, int, HalfHourWh]]:
        """Each day and half hour that has a load figure."""
        found = np.flatnonzero(self.has_load)
        columns = (each[found].tolist() for each in (self.load, self.supply, self.matched))
        return [
            (self.days.start + timedelta(at // SLOTS_A_DAY), at % SLOTS_A_DAY, HalfHourWh(*figures))
            for at, *figures in zip(found.tolist(), *columns, strict=True)
        ]


def compare(
    *,
    window: Window,
    load: Figures,
    spreads: Sequence[Spread],
    billed: BilledCover,
    totals: HalfHourTotals | None = None,
) -> MatchTotals | None:
    """One contract's match, or None if it has no load figure at all.

    `load` runs from the window's first day to its last.
    """
    days = Period(window[0].start, window[-1].end)
    if len(window) > 1:
        load = load.copy()
        for before, after in pairwise(window):
            load[places(Period(before.end, after.start), origin=days.start)] = MISSING
    supply = supply_of(spreads, days)
    if totals:
        totals.add(days, load, supply)

    surplus = np.subtract(supply, load, out=supply)
    load_wh, counted = int(load.sum()), len(load)
    if load.min() == MISSING:
        missing = load == MISSING
        # So that the supply of a missing half hour does not serve the other half of its hour.
        surplus[missing] = 0
        load_wh, counted = int(load[~missing].sum()), counted - int(np.count_nonzero(missing))
    if not counted:
        return None
    # A row of zeros is several times quicker to compare with than the number 0.
    zeros, pairs = np.zeros(len(surplus)), surplus[::2] + surplus[1::2]
    hourly = load_wh + float(np.minimum(pairs, zeros[: len(pairs)], out=pairs).sum())
    matched = load_wh + float(np.minimum(surplus, zeros, out=zeros).sum())
    hourly = max(hourly, matched)

    covered = load_wh * min(billed.covered_wh / billed.usage_wh, 1) if billed.usage_wh > 0 else 0
    is_restated = hourly > covered + load_wh * FLOAT_ALLOWANCE
    if is_restated:
        # The half hours are not the usage that was billed, so take coverage over them instead.
        unspread = billed.unspread_wh * counted / half_hours_in(window)
        covered = load_wh + min(float(surplus.sum()) + unspread, 0)
    estimates = [each for each in spreads if each.kind == CurveKind.ESTIMATED]
    return MatchTotals(
        load_wh=load_wh,
        matched_wh=matched,
        hourly_matched_wh=hourly,
        covered_wh=max(covered, hourly),
        half_hours=counted,
        left_out=half_hours_in(window) - counted,
        estimated=int(bool(estimates)),
        with_curve_gaps=int(any(each.gaps for each in estimates)),
        restated=int(is_restated),
        contracts=1,
    )
