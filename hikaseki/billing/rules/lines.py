"""The lines due for a site's readings: one for each reading and version of a contract's terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from hikaseki.billing.rules._billing_periods import DAYS_OF_LONG_READING, cycles_spanned
from hikaseki.billing.rules.holds import CannotCharge, HoldReason
from hikaseki.billing.rules.inputs import (
    MIGRATED_KEY,
    OptionInputs,
    Price,
    VolumeTerms,
    as_migrated,
)
from hikaseki.billing.rules.pricing import amount_sen, covered_usage, quantities
from hikaseki.billing.rules.rates import Meter, Rates
from hikaseki.contracts.rules.metering import (
    MeteringDays,
    cycle_of_reading,
    cycle_start,
    plan_year_of,
    plan_year_of_reading,
)
from hikaseki.contracts.rules.vocabulary import AmountRounding, PriceBasis, VolumeRule, YearRule
from hikaseki.core.periods import ONE_DAY, Month, Period

# Ten trillion yen. Anything above is a slip, and enough of them would overflow a 64-bit sum.
LARGEST_AMOUNT_SEN = 10**15
_LONGEST_RULE_SHOWN = 20
_DAYS = itemgetter(0, 1)
_NO_PRICE = Price(PriceBasis.CONTRACT.value, AmountRounding.CUT_TO_SEN.value, Decimal(0))


class Metered(NamedTuple):
    first_day: date
    last_day: date
    kwh: Decimal
    backup_kwh: Decimal


class Terms(NamedTuple):
    starts_on: date
    ratio: Decimal | None
    fixed_kwh: int | None
    minimum_kwh: int | None
    unit_price: Decimal | None


class Option(NamedTuple):
    """A contract, as billing sees it."""

    contract_id: int
    customer_id: int
    plan_id: int
    first_day: date
    last_day: date | None
    price_is_fixed: bool
    terms: list[Terms]
    suspensions: tuple[Period, ...] = ()
    # Whether the main contract ends on the last day too.
    ends_supply: bool = False

    @property
    def has_days(self) -> bool:
        return self.last_day is None or self.first_day <= self.last_day

    def covers_any_of(self, reading: Metered) -> bool:
        last_day = min(self.last_day or date.max, reading.last_day)
        return max(self.first_day, reading.first_day) <= last_day


class Line(NamedTuple):
    """A charge's figures, in the order of its columns. The inputs are kept as JSON text."""

    first_day: date
    last_day: date
    cycle: date
    plan_year: int
    read_on: date
    covered_days: int
    usage_kwh: int
    green_kwh: int
    billed_kwh: int
    amount_sen: int
    inputs: str

    @property
    def is_migrated(self) -> bool:
        return MIGRATED_KEY in self.inputs

    def reversed(self) -> "Line":
        return self._replace(
            covered_days=-self.covered_days,
            usage_kwh=-self.usage_kwh,
            green_kwh=-self.green_kwh,
            billed_kwh=-self.billed_kwh,
            amount_sen=-self.amount_sen,
        )


class HeldLine(NamedTuple):
    first_day: date
    last_day: date
    plan_year: int
    reason: str
    needed_for: str


class _Cover(NamedTuple):
    first_day: date
    last_day: date
    days: int


@dataclass(frozen=True, eq=False)
class _Formula:
    """How kWh become a line's figures. Like ones are one object, which is quick to hash."""

    volume: VolumeTerms
    price: Price


_formula = lru_cache(maxsize=16384)(_Formula)


class _Quote(NamedTuple):
    """All of a line that does not depend on its kWh."""

    # Of its reading, in the billing period.
    position: int
    # A line's fields, from the first day to the days covered.
    days: tuple[date, date, date, int, date, int]
    volume: VolumeTerms | None
    formula: _Formula | HeldLine
    is_migrated: bool


@lru_cache(maxsize=16384)
def cycle_of(first_day: date, last_day: date, metering_day: MeteringDays) -> date:
    """The 1st of the month that names the reading's cycle."""
    return cycle_of_reading(Period.inclusive(first_day, last_day), metering_day).first_day


def lines_due(
    option: Option, meter: Meter, cycle: date, readings: Sequence[Metered], rates: Rates
) -> Iterator[Line | HeldLine]:
    """A contract's charges or holds for one billing period: its customer's readings in a cycle."""
    periods = tuple(map(_DAYS, readings))
    supply_ends = option.last_day if option.ends_supply else None
    # Without the days on which they began, most contracts are like many others.
    for first_day, last_day, terms in _versions(option, min(periods)[0]):
        quotes = _quotes(
            rates, option.plan_id, option.price_is_fixed, supply_ends, option.suspensions,
            first_day, last_day, terms[1:], meter, cycle, periods,
        )  # fmt: skip
        is_shared = len(quotes) > 1
        usage_before: Fraction | None = None
        priced: dict[Price, int] = {}
        for position, days, volume, formula, is_migrated in quotes:
            _first, _last, kwh, backup_kwh = readings[position]
            before = usage_before
            if is_shared and volume:
                usage_before = (before or 0) + covered_usage(volume, kwh, backup_kwh)
            if isinstance(formula, HeldLine):
                yield formula
                continue
            priced_before = priced.get(formula.price, 0) if is_shared else 0
            usage, green, billed, amount, inputs = _figures(
                formula, str(kwh), str(backup_kwh), before, priced_before
            )
            if is_shared:
                priced[formula.price] = priced_before + billed
            if amount > LARGEST_AMOUNT_SEN:
                yield _held(days, CannotCharge(HoldReason.AMOUNT_TOO_LARGE))
            else:
                inputs = as_migrated(inputs) if is_migrated else inputs
                yield Line(*days, usage, green, billed, amount, inputs)


@lru_cache(maxsize=16384)
def _figures(
    formula: _Formula,
    kwh: str,
    backup_kwh: str,
    usage_before: Fraction | None,
    priced_before: int,
) -> tuple[int, int, int, int, str]:
    """The rest of a line. Its kWh come as text, since the inputs keep 1.0 apart from 1."""
    volume, price = formula.volume, formula.price
    metered = (Decimal(kwh), Decimal(backup_kwh), usage_before)
    usage, green, billed = quantities(volume, *metered)
    inputs = OptionInputs(volume, price, *metered, priced_before).to_json()
    return usage, green, billed, amount_sen(price, billed, priced_before), inputs


@lru_cache(maxsize=16384)
def _quotes(
    rates: Rates,
    plan_id: int,
    price_is_fixed: bool,
    supply_ends: date | None,
    suspensions: tuple[Period, ...],
    first_day: date,
    last_day: date,
    terms: tuple[Decimal | None, int | None, int | None, Decimal | None],
    meter: Meter,
    cycle: date,
    periods: tuple[tuple[date, date], ...],
) -> list[_Quote]:
    """One for each reading that a version of the terms covers. Like contracts share them."""
    plan, later_rules = rates.rules[plan_id]
    if later_rules:
        plan = rates.rules_on(plan_id, cycle_start(Month.of(cycle), meter.metering_day))
    unknown_rule = plan.unknown_rule
    year_rule = YearRule.APRIL if unknown_rule else plan.year_rule
    plan_year, priced_meter = _plan_year(year_rule, cycle, meter.metering_day), meter
    suspensions += rates.suspensions.get(plan_id, ())
    ratio, fixed_kwh, minimum_kwh, unit_price = terms

    covers, period_days, period_covered, cycles = [], 0, 0, 1
    for position, (read_from, read_to) in enumerate(periods):
        reading_days = (read_to - read_from).days + 1
        period_days += reading_days
        if reading_days >= DAYS_OF_LONG_READING:
            cycles = max(cycles, cycles_spanned(read_from, read_to, meter.metering_day))
        if cover := _cover(max(first_day, read_from), min(last_day, read_to), suspensions):
            covers.append((position, reading_days, cover))
            period_covered += cover.days

    quotes = []
    for position, reading_days, (first, last, covered_days) in covers:
        read_from, read_to = periods[position]
        if not isinstance(meter.metering_day, int):
            read = Period.inclusive(read_from, read_to)
            plan_year = plan_year_of_reading(year_rule, read, meter.metering_day)
            priced_meter = meter.pricing(read, covered_from=first)
        is_final = read_to == supply_ends
        read_on = read_to if is_final else read_to + ONE_DAY
        days = (first, last, cycle, plan_year, read_on, covered_days)
        is_migrated, volume = rates.is_migrated(plan_id, read_on), None
        formula: _Formula | HeldLine
        try:
            if unknown_rule:
                raise CannotCharge(HoldReason.UNKNOWN_RULE, unknown_rule[:_LONGEST_RULE_SHOWN])
            volume = _volume(
                plan.volume_rule, plan.kwh_rounding, ratio, fixed_kwh, minimum_kwh,
                reading_days, covered_days, period_days, period_covered, cycles,
            )  # fmt: skip
            if volume is None:
                raise CannotCharge(HoldReason.NO_VOLUME_TERMS, first)
            price = _NO_PRICE if is_migrated else rates.price(
                plan_id, priced_meter, read_from, read_to, periods[0][0],
                unit_price, price_is_fixed, is_final,
            )  # fmt: skip
            formula = _formula(volume, price)
        except CannotCharge as why:
            formula = _held(days, why)
        quotes.append(_Quote(position, days, volume, formula, is_migrated))
    return quotes


def _held(days: tuple[date, date, date, int, date, int], why: CannotCharge) -> HeldLine:
    first_day, last_day, _cycle, plan_year, *_rest = days
    return HeldLine(first_day, last_day, plan_year, why.reason.value, why.needed_for)


def _versions(option: Option, since: date) -> list[tuple[date, date, Terms]]:
    """The first and last day of each version, from `since` or else from the contract's start."""
    first_day = since if since > option.first_day else option.first_day
    last_day, terms = option.last_day or date.max, option.terms[0]
    versions = []
    for following in option.terms[1:]:
        if following.starts_on > first_day:
            versions.append((first_day, min(last_day, following.starts_on - ONE_DAY), terms))
            first_day = following.starts_on
        terms = following
    versions.append((first_day, last_day, terms))
    return versions if last_day >= since else []


def _cover(first: date, last: date, suspensions: Sequence[Period]) -> _Cover | None:
    if first > last:
        return None
    if not suspensions:
        return _Cover(first, last, (last - first).days + 1)
    pieces = Period.inclusive(first, last).without_any(suspensions)
    if not pieces:
        return None
    days = sum(piece.days for piece in pieces)
    return _Cover(pieces[0].start, pieces[-1].last_day, days)


@lru_cache(maxsize=8192)
def _volume(
    rule: str,
    rounding: str,
    ratio: Decimal | None,
    fixed_kwh: int | None,
    minimum_kwh: int | None,
    *days_and_cycles: int,
) -> VolumeTerms | None:
    """The terms that the plan's volume rule uses; None if the contract lacks one."""
    if not VolumeRule(rule).takes_ratio:
        minimum = minimum_kwh if rule == VolumeRule.USAGE_WITH_MINIMUM else None
        return VolumeTerms(rule, rounding, None, None, minimum, *days_and_cycles)
    if ratio is not None:
        return VolumeTerms(rule, rounding, ratio, None, None, *days_and_cycles)
    if rule == VolumeRule.RATIO_OR_FIXED and fixed_kwh is not None:
        return VolumeTerms(rule, rounding, None, fixed_kwh, None, *days_and_cycles)
    return None


@lru_cache(maxsize=8192)
def _plan_year(rule: YearRule, cycle: date, metering_day: MeteringDays) -> int:
    return plan_year_of(rule, Month.of(cycle), metering_day)
