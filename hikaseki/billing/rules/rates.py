"""The plan-wide figures of billing, and which of them applies to a reading."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from hikaseki.billing.rules.holds import CannotCharge, HoldReason
from hikaseki.billing.rules.inputs import FeeInputs, Price
from hikaseki.contracts.rules._price_rules import PRICE_RULES, PricedDays, Tariff, price_rule
from hikaseki.contracts.rules.metering import (
    MeteringDays,
    cycle_of_reading,
    cycle_period,
    cycle_start,
)
from hikaseki.contracts.rules.vocabulary import (
    AmountRounding,
    KwhRounding,
    PriceBasis,
    VolumeRule,
    YearRule,
)
from hikaseki.core._dated import Dated, as_dated
from hikaseki.core.periods import ONE_DAY, Month, Period, fiscal_year, fiscal_year_of

# A reading that ends this close to its nominal cycle's end is the one that closes the cycle.
DRIFT_DAYS = 5
# The kinds that staff have always dated themselves, to any day.
_RELEASED_KINDS = {"price", "certificate_fee", "suspension", "loss", "trading_fee", "tax"}


class RateKind(StrEnum):
    PLAN = "plan"
    PAYMENT_DAYS = "payment_days"
    PRICE = "price"
    CERTIFICATE_FEE = "certificate_fee"
    SUSPENSION = "suspension"
    LOSS = "loss"
    TRADING_FEE = "trading_fee"
    TAX = "tax"
    GO_LIVE = "go_live"


class Rate(NamedTuple):
    """One figure, in JSON types.

    A price is its text, or a list of that and its tiers. A tax rate is its text, or a list of that
    and the last day of its transitional period.
    """

    kind: str
    # A plan's id, an area with a voltage, or nothing for a national rate.
    key: str
    starts_on: str
    value: Any


@dataclass(frozen=True)
class PlanRules:
    """A plan's columns that decide its charges. A new one needs a default meaning "as before"."""

    volume_rule: str
    kwh_rounding: str
    price_basis: str
    amount_rounding: str
    year_rule: YearRule
    adds_losses: bool
    adds_trading_fee: bool
    adds_tax: bool
    charges_certificate_fee: bool

    @cached_property
    def unknown_rule(self) -> str:
        """The name of a rule that the plan selects and no code defines, if there is one."""
        selected = (
            (self.volume_rule, VolumeRule),
            (self.kwh_rounding, KwhRounding),
            (self.price_basis, PRICE_RULES),
            (self.amount_rounding, AmountRounding),
            (self.year_rule, YearRule),
        )
        return next((name or '""' for name, known in selected if name not in list(known)), "")


class Meter(NamedTuple):
    """A site's facts. One that never changes is a plain value, which is quicker to hash."""

    area: str
    voltage: str | Dated[str]
    metering_day: MeteringDays

    def voltage_on(self, day: date) -> str:
        return self.voltage if isinstance(self.voltage, str) else self.voltage.on(day)

    def pricing(self, reading: Period, *, covered_from: date) -> "Meter":
        """As it prices one reading, into which no later change reaches back."""
        days = as_dated(self.metering_day).until(reading.last_day)
        opens = cycle_start(cycle_of_reading(reading, days), days)
        return Meter(self.area, self.voltage_on(max(opens, covered_from)), days)


def loss_key(area: str, voltage: str) -> str:
    return f"{area}/{voltage}"


class Rates:
    """Every plan's rules and dated figures, from which a reading's price is chosen."""

    def __init__(self, rates: Iterable[Rate]) -> None:
        # Each plan's latest rules. Those of a given day come from `rules_on`.
        self.plans: dict[int, PlanRules] = {}
        self.rules: dict[int, Dated[PlanRules]] = {}
        self.suspensions: dict[int, tuple[Period, ...]] = {}
        # By plan id. What was read before that day was billed by the old system.
        self.go_live: dict[int, date] = {}
        self._tariffs: dict[int, list[tuple[date, Tariff]]] = defaultdict(list)
        self._tax_transitions: list[Period] = []
        self._dated: dict[tuple[str, str], list[tuple[date, Any]]] = defaultdict(list)
        for kind, key, starts_on, value in sorted(rates, key=lambda rate: rate.starts_on):
            start = date.fromisoformat(starts_on)
            if kind == RateKind.PLAN:
                rules = self.plans[int(key)] = PlanRules(**value)
                known = self.rules.get(int(key))
                self.rules[int(key)] = (
                    Dated(known.original, (*known.changes, (start, rules)))
                    if known
                    else Dated(rules)
                )
            elif kind == RateKind.PRICE:
                first, *later = value if isinstance(value, list) else [value]
                tiers = tuple((above, Decimal(yen)) for above, yen in later)
                self._tariffs[int(key)].append((start, Tariff(Decimal(first), tiers)))
            elif kind == RateKind.GO_LIVE:
                self.go_live[int(key)] = date.fromisoformat(value)
            elif kind == RateKind.SUSPENSION:
                days = Period(start, date.fromisoformat(value))
                self.suspensions[int(key)] = (*self.suspensions.get(int(key), ()), days)
            elif kind == RateKind.TAX and isinstance(value, list):
                self._dated[kind, key].append((start, value[0]))
                self._tax_transitions.append(Period.inclusive(start, date.fromisoformat(value[1])))
            else:
                self._dated[kind, key].append((start, value))
        self.price = lru_cache(maxsize=32768)(self._price)

    def rules_on(self, plan_id: int, day: date) -> PlanRules:
        return self.rules[plan_id].on(day)

    def ever(self, plan_id: int, rule: str) -> bool:
        """Whether one of a plan's yes-or-no rules holds at any time."""
        return any(getattr(rules, rule) for _days, rules in self.rules[plan_id].spans())

    def is_migrated(self, plan_id: int, read_on: date) -> bool:
        return read_on < self.go_live.get(plan_id, date.min)

    def fee_inputs(self, *, plan_id: int, read_on: date, left_early: bool) -> FeeInputs:
        """The certificate fee's figures. A revised fee applies by the payment deadline."""
        payment_days = self._on(RateKind.PAYMENT_DAYS, plan_id, read_on)
        deadline = read_on + timedelta(days=payment_days)
        if self.is_migrated(plan_id, read_on):
            return FeeInputs(0, Decimal(0), deadline, left_early)
        fee = self._on(RateKind.CERTIFICATE_FEE, plan_id, deadline)
        if fee is None:
            raise CannotCharge(HoldReason.NO_CERTIFICATE_FEE, deadline)
        return FeeInputs(fee, self._tax(read_on), deadline, left_early)

    def _price(
        self,
        plan_id: int,
        meter: Meter,
        first_day: date,
        last_day: date,
        period_start: date,
        own_price: Decimal | None,
        price_is_fixed: bool,
        is_final: bool = False,
    ) -> Price:
        """The price for a reading of these days, in a billing period begun on `period_start`."""
        cycle, nominal = _nominal_cycle(first_day, last_day, meter.metering_day)
        plan = self.rules_on(plan_id, nominal.start)

        basis = PriceBasis.CONTRACT if price_is_fixed else plan.price_basis
        rule = price_rule(basis)
        year = fiscal_year_of(period_start) if rule.is_yearly else None
        days = PricedDays(cycle, period_start, last_day)
        tariff = rule.select(self._tariffs[plan_id], own_price, days)
        if tariff is None:
            if rule.is_per_contract:
                raise CannotCharge(HoldReason.NO_CONTRACT_PRICE, last_day)
            raise CannotCharge(
                HoldReason.NO_YEAR_PRICE if year else HoldReason.NO_PLAN_PRICE, year or cycle
            )
        price = Price(str(basis), plan.amount_rounding, tariff.unit_price, year, tiers=tariff.tiers)

        if plan.adds_losses:
            loss = self._on(
                RateKind.LOSS, loss_key(meter.area, meter.voltage_on(nominal.start)), nominal.start
            )
            price = price._replace(
                loss_percent=_required(loss, HoldReason.NO_LOSS_RATE, nominal.start)
            )
        if plan.adds_trading_fee:
            closes_cycle = abs((last_day - nominal.last_day).days) <= DRIFT_DAYS
            year = fiscal_year_of(last_day if closes_cycle else nominal.last_day)
            fee = dict(self._dated[RateKind.TRADING_FEE, ""]).get(fiscal_year(year).start)
            price = price._replace(
                unit_fee=_required(fee, HoldReason.NO_TRADING_FEE, year), fee_year=year
            )
        if plan.adds_tax:
            price = self._with_tax(price, first_day, last_day if is_final else last_day + ONE_DAY)
        return price

    def _with_tax(self, price: Price, first_day: date, read_on: date) -> Price:
        """The rate on the day read, or in a transition the old one for a reading begun under it."""
        for days in self._tax_transitions:
            if first_day < days.start <= read_on < days.end:
                old = self._tax(days.start - ONE_DAY)
                return price._replace(tax_percent=old, tax_is_transitional=True)
        return price._replace(tax_percent=self._tax(read_on))

    def _tax(self, read_on: date) -> Decimal:
        return _required(self._on(RateKind.TAX, "", read_on), HoldReason.NO_TAX_RATE, read_on)

    def _on(self, kind: RateKind, key: int | str, day: date) -> Any:
        dated = reversed(self._dated[kind, str(key)])
        return next((value for start, value in dated if start <= day), None)


@lru_cache(maxsize=4096)
def _nominal_cycle(first_day: date, last_day: date, days: MeteringDays) -> tuple[Month, Period]:
    cycle = cycle_of_reading(Period.inclusive(first_day, last_day), days)
    return cycle, cycle_period(cycle, days)


def _required(value: str | Decimal | None, reason: HoldReason, needed_for: object) -> Decimal:
    if value is None:
        raise CannotCharge(reason, needed_for)
    return Decimal(value)


class RateChanges(NamedTuple):
    # By plan, a day on or after which every affected reading ends.
    readings_since: dict[int, date]
    fee_plans: set[int]


def _differing(old: list[Rate], new: list[Rate]) -> list[Rate]:
    """Those that are gone, then those that are new."""
    return [rate for rate in old if rate not in new] + [rate for rate in new if rate not in old]


def rate_changes(old: list[Rate], new: list[Rate]) -> RateChanges:
    """What may be due differently. A new plan is left out: nothing was billed under it."""
    changed = _differing(old, new)
    # An undated rate of a kind that the last run did not know of only records how things were.
    kinds = {rate.kind for rate in old} | _RELEASED_KINDS | {RateKind.GO_LIVE}
    changed = [rate for rate in changed if rate.kind in kinds or rate.starts_on > str(date.min)]
    changes = RateChanges({}, set())
    known, entered = Rates(old), Rates(new)
    for plan_id in entered.plans:
        if plan_id not in known.plans:
            continue
        has_fee = entered.ever(plan_id, "charges_certificate_fee")
        shared: dict[str, bool] = {
            RateKind.LOSS: entered.ever(plan_id, "adds_losses"),
            RateKind.TRADING_FEE: entered.ever(plan_id, "adds_trading_fee"),
            RateKind.TAX: entered.ever(plan_id, "adds_tax") or has_fee,
        }
        own = [rate for rate in changed if shared.get(rate.kind, rate.key == str(plan_id))]
        if own and (has_fee or known.ever(plan_id, "charges_certificate_fee")):
            changes.fee_plans.add(plan_id)
        fee_only = (RateKind.CERTIFICATE_FEE, RateKind.PAYMENT_DAYS)
        starts = [date.fromisoformat(rate.starts_on) for rate in own if rate.kind not in fee_only]
        if starts:
            # A reading that stops early takes the trading fee of its cycle's end, a month later.
            changes.readings_since[plan_id] = date.fromordinal(max(min(starts).toordinal() - 31, 1))
    return changes
