"""What a change would cost: the customer's last twelve months, billed under both sets of terms.

Only the terms and their prices are supposed. The readings, tax, losses, trading fees and rounding
are each month's own, and the lines come from the code that bills.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date
from typing import NamedTuple

from django.db.models import Max, Min, prefetch_related_objects

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.rules.lines import Line, Metered, Option, Terms, cycle_of, lines_due
from hikaseki.billing.rules.rates import Meter, PlanRules, Rate, RateKind, Rates
from hikaseki.contracts.models import Contract, ContractRequest, ContractTerms, Plan, PriceOffer
from hikaseki.contracts.operations.accepted_changes import _carried_over
from hikaseki.contracts.rules._price_rules import PricedDays, Tariff
from hikaseki.contracts.rules.metering import cycle_holding
from hikaseki.contracts.rules.vocabulary import VolumeRule
from hikaseki.core.periods import Month, Period, fiscal_year, fiscal_year_of
from hikaseki.portal.queries.access import CustomerAccount
from hikaseki.portal.queries.charges import MONTHS_PER_YEAR, charges_of
from hikaseki.portal.queries.contracts import announced_prices, shown_day

_FIGURES = ("ratio", "fixed_kwh", "minimum_kwh", "unit_price", *ContractTerms.DESIGNATIONS)


@dataclass(frozen=True)
class PricedTerms:
    plan: Plan
    terms: ContractTerms
    # None if it is yet to be agreed or announced.
    tariff: Tariff | None
    price_is_fixed: bool
    price_year: int | None
    yearly_fee_yen: int | None

    @property
    def takes_ratio(self) -> bool:
        return VolumeRule(self.plan.volume_rule).takes_ratio


class Costs(NamedTuple):
    """Under the present terms and the new. An amount is None where billing would hold a reading."""

    usage_kwh: int
    present_sen: int | None
    new_sen: int | None

    @classmethod
    def total(cls, parts: Sequence["Costs"]) -> "Costs":
        def summed(amounts: list[int | None]) -> int | None:
            return None if None in amounts else sum(filter(None, amounts))

        return cls(
            sum(part.usage_kwh for part in parts),
            summed([part.present_sen for part in parts]),
            summed([part.new_sen for part in parts]),
        )

    @property
    def difference_sen(self) -> int | None:
        if self.present_sen is None or self.new_sen is None:
            return None
        return self.new_sen - self.present_sen


@dataclass(frozen=True)
class TermsComparison:
    contract: Contract
    present: PricedTerms
    new: PricedTerms
    months: dict[date, Costs]

    @property
    def total(self) -> Costs:
        return Costs.total(list(self.months.values()))


class _BilledMonth(NamedTuple):
    cycle: date
    days: Period
    meter: Meter
    readings: list[Metered]


def compare_changes(
    account: CustomerAccount, requests: Sequence[ContractRequest], *, as_of: date
) -> list[TermsComparison]:
    """Of unsaved changes, each with its `effective_on`."""
    contracts = [request.contract for request in requests]
    prefetch_related_objects(contracts, "terms")
    plans = {each.plan for each in contracts} | {r.new_plan for r in requests if r.new_plan}
    prices = _PriceList(list(plans), as_of)
    untold = PriceOffer.objects.filter(contract__in=contracts, revision__notified_on__gt=as_of)
    horizons = dict(untold.values_list("contract").annotate(Min("revision__starts_on")))
    billed = _billed_months(account, [contract.site_id for contract in contracts])
    comparisons = []
    for request in requests:
        contract, day, new_plan = request.contract, request.effective_on, request.new_plan
        first, *later = contract.terms.all()
        horizon = horizons.get(contract.pk, date.max)
        told = [each for each in later if each.starts_on <= day and each.starts_on < horizon]
        terms = [first, *told][-1]
        figures = {name: getattr(terms, name) for name in _FIGURES}
        if new_plan:
            figures = _carried_over(figures, new_plan.on(day))
        present = prices.priced(contract, contract.plan, terms, day)
        changed = ContractTerms(**figures | request.changes)
        new = prices.priced(contract, new_plan or contract.plan, changed, day)
        months = {}
        for month in billed[contract.site_id]:
            (usage, before), (new_usage, after) = (
                prices.cost(each, month) for each in (present, new)
            )
            metered = round(sum(reading.kwh for reading in month.readings))
            months[month.cycle] = Costs(usage or new_usage or metered, before, after)
        comparisons.append(TermsComparison(contract, present, new, months))
    return comparisons


def _billed_months(account: CustomerAccount, site_ids: list[int]) -> dict[int, list[_BilledMonth]]:
    """Only days for which this account was charged, so never an earlier occupant's."""
    charges = charges_of(account.contracts.filter(site__in=site_ids)).live()  # type: ignore[attr-defined]
    spans = charges.filter(kind=Charge.Kind.OPTION).values_list("contract__site", "cycle")
    days: dict[int, dict[date, Period]] = defaultdict(dict)
    for site_id, cycle, *ends in spans.annotate(Min("first_day"), Max("last_day")).order_by(
        "-cycle"
    ):
        own = days[site_id]
        if Month.of(cycle) > Month.of(next(iter(own), cycle)) - MONTHS_PER_YEAR:
            own[cycle] = Period.inclusive(*ends)
    months: dict[int, list[_BilledMonth]] = defaultdict(list)
    since = {site_id: own[min(own)].start for site_id, own in days.items()}
    for site in site_ledgers(since) if since else ():
        for cycle, period in sorted(days[site.site_id].items()):
            readings = [
                each
                for each in site.readings
                if each.first_day < period.end
                and each.last_day >= period.start
                and cycle_of(each.first_day, each.last_day, site.meter.metering_day) == cycle
            ]
            if readings:
                months[site.site_id].append(_BilledMonth(cycle, period, site.meter, readings))
    return months


class _PriceList:
    """The prices that a customer may know today, and the rates that would bill them."""

    def __init__(self, plans: list[Plan], as_of: date) -> None:
        self.as_of = as_of
        self.entered = entered_rates()
        self.all_rates = Rates(self.entered)
        self.announced = {(each.plan.pk, each.year) for each in announced_prices(plans)}
        self._supposed: dict[object, Rates] = {}

    def priced(
        self, contract: Contract, plan: Plan, terms: ContractTerms, effective_on: date
    ) -> PricedTerms:
        plan = plan.on(effective_on)
        fees = [
            rate for rate in self.entered if rate[:2] == (RateKind.CERTIFICATE_FEE, str(plan.pk))
        ]
        begun = sorted(fee[2:] for fee in fees if fee.starts_on <= self.as_of.isoformat())
        fee_yen = begun[-1][1] if begun and plan.charges_certificate_fee else None
        if contract.price_is_fixed and plan.pk == contract.plan_id:
            fixed = None if terms.unit_price is None else Tariff(terms.unit_price)
            return PricedTerms(plan, terms, fixed, True, None, fee_yen)
        day, year = shown_day(contract, self.as_of), None
        if plan.price_rule.is_yearly:
            is_announced = (plan.pk, fiscal_year_of(effective_on)) in self.announced
            day = effective_on if is_announced else self.as_of
            year = fiscal_year_of(day)
        days = PricedDays(cycle_holding(day, contract.site.metering_days), day, day)
        tariff = plan.price_rule.select(self.all_rates._tariffs[plan.pk], terms.unit_price, days)
        return PricedTerms(plan, terms, tariff, False, year, fee_yen)

    def cost(self, priced: PricedTerms, month: _BilledMonth) -> tuple[int, int | None]:
        """A month's usage in kWh, and its amount in sen."""
        if priced.tariff is None:
            return 0, None
        rules = PlanRules(
            **{each.name: getattr(priced.plan, each.name) for each in fields(PlanRules)}
        )
        key = (priced.plan.pk, rules, priced.tariff, fiscal_year_of(month.days.start))
        if key not in self._supposed:
            self._supposed[key] = Rates(self._rates(*key))
        terms = Terms(date.min, *(getattr(priced.terms, name) for name in Terms._fields[1:]))
        days = (month.days.start, month.days.last_day)
        option = Option(0, 0, priced.plan.pk, *days, priced.price_is_fixed, [terms])
        due = list(lines_due(option, month.meter, month.cycle, month.readings, self._supposed[key]))
        lines = [line for line in due if isinstance(line, Line)]
        if len(lines) < len(due):
            return 0, None
        return sum(line.usage_kwh for line in lines), sum(line.amount_sen for line in lines)

    def _rates(self, plan_id: int, rules: PlanRules, tariff: Tariff, year: int) -> Iterator[Rate]:
        shared = (RateKind.LOSS, RateKind.TRADING_FEE, RateKind.TAX)
        yield from (rate for rate in self.entered if rate.kind in shared)
        yield Rate(RateKind.PLAN, str(plan_id), date.min.isoformat(), vars(rules))
        for each in (year - 1, year):
            start = fiscal_year(each).start.isoformat()
            yield Rate(RateKind.PRICE, str(plan_id), start, [tariff.unit_price, *tariff.tiers])
