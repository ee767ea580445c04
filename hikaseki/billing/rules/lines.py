"""The lines due for a site's readings: one for each reading and version of a contract's terms."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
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
    reading: Metered
    first_day: date
    last_day: date
    days: int
    reading_days: int


@lru_cache(maxsize=16384)
def cycle_of(first_day: date, last_day: date, metering_day: MeteringDays) -> date:
    """The 1st of the month that names the reading's cycle."""
    return cycle_of_reading(Period.inclusive(first_day, last_day), metering_day).first_day


def lines_due(
    option: Option, meter: Meter, cycle: date, readings: Sequence[Metered], rates: Rates
) -> Iterator[Line | HeldLine]:
    """A contract's charges or holds for one billing period: its customer's readings in a cycle."""
    plan, later_rules = rates.rules[option.plan_id]
    if later_rules:
        plan = rates.rules_on(option.plan_id, cycle_start(Month.of(cycle), meter.metering_day))
    unknown_rule = plan.unknown_rule
    year_rule = YearRule.APRIL if unknown_rule else plan.year_rule
    plan_year, priced_meter = _plan_year(year_rule, cycle, meter.metering_day), meter
    site_changes = not isinstance(meter.metering_day, int)
    suspensions = option.suspensions + rates.suspensions.get(option.plan_id, ())
    period_start = readings[0].first_day
    go_live = rates.go_live.get(option.plan_id, date.min)

    for first_day, last_day, terms in _versions(option):
        covers, period_days, period_covered, cycles = [], 0, 0, 1
        for reading in readings:
            reading_days = (reading.last_day - reading.first_day).days + 1
            period_days += reading_days
            if reading_days >= DAYS_OF_LONG_READING:
                cycles = max(cycles, cycles_spanned(*reading[:2], meter.metering_day))
            if cover := _cover(reading, reading_days, first_day, last_day, suspensions):
                covers.append(cover)
                period_covered += cover.days

        usage_before: Fraction | None = None
        priced: dict[Price, int] = {}
        for reading, first, last, days, reading_days in covers:
            if site_changes:
                read = Period.inclusive(reading.first_day, reading.last_day)
                plan_year = plan_year_of_reading(year_rule, read, meter.metering_day)
                priced_meter = meter.pricing(read, covered_from=first)
            try:
                if unknown_rule:
                    raise CannotCharge(HoldReason.UNKNOWN_RULE, unknown_rule[:_LONGEST_RULE_SHOWN])
                volume = _volume(
                    plan.volume_rule, plan.kwh_rounding, terms.ratio, terms.fixed_kwh,
                    terms.minimum_kwh, reading_days, days, period_days, period_covered, cycles,
                )  # fmt: skip
                if volume is None:
                    raise CannotCharge(HoldReason.NO_VOLUME_TERMS, first)
                metered = (reading.kwh, reading.backup_kwh, usage_before)
                usage, green, billed = quantities(volume, *metered)
                if len(covers) > 1:
                    usage_before = (usage_before or 0) + covered_usage(volume, *metered[:2])
                is_final = option.ends_supply and reading.last_day == option.last_day
                read_on = reading.last_day if is_final else reading.last_day + ONE_DAY
                price = _NO_PRICE if read_on < go_live else rates.price(
                    option.plan_id, priced_meter, reading.first_day, reading.last_day, period_start,
                    terms.unit_price, option.price_is_fixed, is_final,
                )  # fmt: skip
                priced_before = priced.get(price, 0)
                priced[price] = priced_before + billed
                amount = amount_sen(price, billed, priced_before)
                if amount > LARGEST_AMOUNT_SEN:
                    raise CannotCharge(HoldReason.AMOUNT_TOO_LARGE)
            except CannotCharge as held:
                yield HeldLine(first, last, plan_year, held.reason.value, held.needed_for)
            else:
                inputs = OptionInputs(volume, price, *metered, priced_before).to_json()
                if read_on < go_live:
                    inputs = as_migrated(inputs)
                dates = (first, last, cycle, plan_year, read_on)
                yield Line(*dates, days, usage, green, billed, amount, inputs)


def _versions(option: Option) -> Iterator[tuple[date, date, Terms]]:
    """The first and last day of each version. The earliest reaches back to the contract's start."""
    first_day, last_day = option.first_day, option.last_day or date.max
    terms, *later = option.terms
    for following in later:
        if following.starts_on > first_day:
            yield first_day, min(last_day, following.starts_on - ONE_DAY), terms
            first_day = following.starts_on
        terms = following
    yield first_day, last_day, terms


def _cover(
    reading: Metered,
    reading_days: int,
    first_day: date,
    last_day: date,
    suspensions: Sequence[Period],
) -> _Cover | None:
    first, last = max(first_day, reading.first_day), min(last_day, reading.last_day)
    if first > last:
        return None
    if not suspensions:
        return _Cover(reading, first, last, (last - first).days + 1, reading_days)
    pieces = Period.inclusive(first, last).without_any(suspensions)
    if not pieces:
        return None
    days = sum(piece.days for piece in pieces)
    return _Cover(reading, pieces[0].start, pieces[-1].last_day, days, reading_days)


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
