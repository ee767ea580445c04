"""The rule on arrays, against a slow reading of it in fractions."""

import math
import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from hikaseki.core.periods import Month, Period
from hikaseki.matching.rules._comparison import BilledCover, HalfHourTotals, compare
from hikaseki.matching.rules._scores import total_of
from hikaseki.matching.rules._slots import MISSING
from hikaseki.matching.rules._supply import Curve, MeteredCurve, PlantCurves, supply_of
from hikaseki.matching.rules._windows import places, span_of

START, DAYS = date(2025, 4, 29), 4
ALL_DAYS = Period(START, START + timedelta(DAYS))


class Party(NamedTuple):
    days: list[int]
    load: list[int]
    usage: int
    allocated: dict[int, int]

    @property
    def slots(self):
        return [day * 48 + slot for day in self.days for slot in range(48)]

    @property
    def window(self):
        return tuple(Period(START + timedelta(d), START + timedelta(d + 1)) for d in self.days)


def invent(seed):
    """Each plant's meter and area, and contracts whose loads are unrelated to their bills."""
    chance = random.Random(seed)

    def figures():
        most, lost = (
            chance.choice([0, 3, 5000, 5000, 10**10]),
            chance.choice([0, 0, 0, 0.004, 0.3, 1]),
        )
        return [
            MISSING if chance.random() < lost else chance.randint(0, most) for _ in range(DAYS * 48)
        ]

    def party():
        wh = {
            plant: chance.randint(1, 300_000)
            for plant in chance.sample(range(3), chance.randint(0, 3))
        }
        days = sorted(chance.sample(range(DAYS), chance.randint(1, DAYS)))
        return Party(days, figures(), sum(wh.values()) * chance.choice([1, 1, 3]), wh)

    return [(figures(), figures()) for _ in range(3)], [party() for _ in range(4)]


def by_the_rules(plants, parties):
    """For each contract: its load, and what is matched by half hour and by hour."""
    supplies = [Counter() for _ in parties]
    for number, (meter, area) in enumerate(plants):
        of_meter = []
        for party, supply in zip(parties, supplies, strict=True):
            is_metered = all(meter[at] != MISSING for at in party.slots)
            curve = {at: max((meter if is_metered else area)[at], 0) for at in party.slots}
            wh, total = party.allocated.get(number, 0), sum(curve.values())
            shares = {at: Fraction(wh * output, total or 1) for at, output in curve.items()}
            if is_metered:
                of_meter.append((supply, shares))
            else:
                supply.update(shares)
        for at, generated in enumerate(meter):
            claimed = sum(shares.get(at, 0) for _supply, shares in of_meter)
            for supply, shares in of_meter:
                share = shares.get(at, 0)
                supply[at] += share * generated / claimed if claimed > max(generated, 0) else share
    for party, supply in zip(parties, supplies, strict=True):
        known = [at for at in party.slots if party.load[at] != MISSING]
        hourly_load, hourly_supply = Counter(), Counter()
        for at in known:
            hourly_load[at // 2] += party.load[at]
            hourly_supply[at // 2] += supply[at]
        yield known and (
            hourly_load.total(),
            sum(min(supply[at], party.load[at]) for at in known),
            sum(min(hourly_supply[hour], wh) for hour, wh in hourly_load.items()),
            len(party.slots) - len(known),
        )


def curves_of(plants, parties):
    curves = []
    for number, (meter, area) in enumerate(plants):
        claims = Counter()
        for party in parties:
            claims[party.window] += party.allocated.get(number, 0)
        metered = MeteredCurve(START, np.array(meter), claims)
        curves.append(PlantCurves(metered, Curve(START, np.array(area))))
    return curves


def matches_of(plants, parties, totals=None):
    curves = curves_of(plants, parties)
    return [
        compare(
            window=party.window,
            load=np.array(party.load)[places(span_of(party.window), origin=START)],
            spreads=[
                curves[plant].spread(wh, party.window) for plant, wh in party.allocated.items()
            ],
            billed=BilledCover(party.usage, sum(party.allocated.values()), 0),
            totals=totals,
        )
        for party in parties
    ]


def cut(part, whole):
    return Decimal(math.floor(Fraction(part) * 10_000 / whole)) / 100 if whole else None


def test_the_figures_are_those_of_the_rules_worked_in_fractions():
    for seed in range(60):
        book, totals = invent(seed), HalfHourTotals(ALL_DAYS)
        matches, expected = matches_of(*book, totals), list(by_the_rules(*book))
        assert [bool(each) for each in matches] == [bool(each) for each in expected]
        matches, expected = list(filter(None, matches)), list(filter(None, expected))
        summed = [sum(column) for column in zip(*expected, strict=True)] or [0] * 4
        pairs = zip([*matches, total_of(matches)], [*expected, summed], strict=True)
        for match, (load, matched, hourly, left_out) in pairs:
            assert (match.load_wh, match.left_out) == (load, left_out), seed
            assert (match.score, match.hourly_score) == (cut(matched, load), cut(hourly, load)), (
                seed
            )
            assert abs(match.matched_kwh * 1000 - math.floor(matched)) <= (load > 10**9), seed
        assert totals.load.sum() == summed[0]
        assert totals.matched.sum() == pytest.approx(float(summed[1]))


def test_no_metered_half_hour_is_claimed_twice():
    exhausted = 0
    for seed in range(150):
        plants, parties = invent(seed)
        for number, curves in enumerate(curves_of(plants, parties)):
            claimed, generated = np.zeros(DAYS * 48), np.maximum(plants[number][0], 0)
            for party in parties:
                spread = curves.spread(party.allocated.get(number, 0), party.window)
                if spread.kind == "metered":
                    claimed[party.slots] += supply_of([spread], ALL_DAYS)[party.slots]
            assert (claimed <= generated * (1 + 1e-14)).all(), seed
            exhausted += (np.isclose(claimed, generated) & (generated > 0)).any()
    assert exhausted > 50


def test_no_score_exceeds_the_yearly_coverage():
    restated = 0
    for seed in range(150):
        matches = list(filter(None, matches_of(*invent(seed))))
        for match in (*matches, total_of(matches)):
            if match.load_wh:
                assert 0 <= match.score <= match.hourly_score <= match.coverage <= 100, seed
        restated += total_of(matches).restated
    assert restated > 10


@pytest.mark.parametrize("percent", [100, 70, 29, 1])
def test_a_score_that_is_exactly_on_a_step_does_not_fall_below_it(percent):
    window = (Period(START, START + timedelta(365)),)
    for seed in range(20):
        shape = np.random.default_rng(seed).integers(0, 10 ** (2 + seed % 8), 17_520)
        load = shape * 300
        wh = int(load.sum()) * percent // 100
        curves = PlantCurves(area=Curve(START, shape * 7))
        spreads = [curves.spread(part, window) for part in (wh // 3, wh - wh // 3)]
        billed = BilledCover(int(load.sum()), wh, 0)

        match = compare(window=window, load=load, spreads=spreads, billed=billed)

        assert (match.score, match.hourly_score, match.coverage) == (percent,) * 3
        assert (match.matched_kwh * 1000, match.restated) == (wh, 0)


def test_one_watt_hour_short_of_a_hundred_gigawatt_hours_is_not_perfect():
    window, load = (Period(START, START + timedelta(1)),), np.full(48, 2 * 10**9)
    wh = int(load.sum()) - 1
    spreads = [PlantCurves(area=Curve(START, load)).spread(wh, window)]

    match = compare(window=window, load=load, spreads=spreads, billed=BilledCover(wh, wh, 0))

    assert match.score == Decimal("99.99")


def test_the_typical_day_and_the_months_leave_out_what_has_no_load():
    totals = HalfHourTotals(ALL_DAYS)
    load = np.array([10, 30] + [MISSING] * 46 + [MISSING] * 48 + [20] + [MISSING] * 47)

    totals.add(Period(START, START + timedelta(3)), load, np.full(144, 15.0))

    assert totals.typical_day() == [(15, 15, 12.5), (30, 15, 15)] + [None] * 46
    assert totals.by_month_and_hour() == {
        Month(2025, 4): [Decimal("62.50")] + [None] * 23,
        Month(2025, 5): [Decimal("75.00")] + [None] * 23,
    }
