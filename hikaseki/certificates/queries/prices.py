"""What certificates would cost, and what those in use did cost."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Sum

from hikaseki.billing.models import Charge, TaxRate, TradingFee
from hikaseki.billing.queries._go_live import go_live_by_plan
from hikaseki.certificates.models import AuctionResult, Lot
from hikaseki.certificates.queries.stock import Inventory
from hikaseki.certificates.queries.volumes import billed_volumes
from hikaseki.certificates.rules._groups_and_pools import Group
from hikaseki.certificates.rules.promises import Requirement
from hikaseki.certificates.rules.solver import Solution, _kwh_by_plan
from hikaseki.contracts.models import Plan
from hikaseki.core.exact import SEN_PER_YEN
from hikaseki.core.periods import fiscal_year, fiscal_year_of


@dataclass(frozen=True)
class Purchase:
    requirement: Requirement
    kwh: int
    # The kind to buy: FIT where that will do.
    kind: str
    auction: AuctionResult | None
    unit_fee: Decimal | None

    @property
    def cost_sen(self) -> int | None:
        """The cost before tax, or None if the price or the fee is unknown."""
        if self.auction is None or self.auction.price is None or self.unit_fee is None:
            return None
        return int(self.kwh * Fraction(self.auction.price + self.unit_fee) * SEN_PER_YEN)


def priced(gaps: Mapping[Requirement, int], *, year: int, as_of: date) -> list[Purchase]:
    """Prices each gap at the year's latest auction, or until it has one, at any year's."""
    results = AuctionResult.objects.filter(price__isnull=False, traded_on__lte=as_of)
    latest = {
        each.kind: each for each in sorted(results, key=lambda r: (r.year == year, r.traded_on))
    }
    fees = TradingFee.objects.filter(fiscal_year=fiscal_year_of(as_of))
    fee = fees.values_list("unit_fee", flat=True).first()
    named = Lot.objects.filter(facility__code__in={each.facility_code for each in gaps})
    kind_of_facility = dict(
        named.order_by("acquired_on", "pk").values_list("facility__code", "kind")
    )
    purchases = []
    for requirement, kwh in gaps.items():
        usual = kind_of_facility.get(requirement.facility_code, "")
        kind = (
            usual if usual in requirement.kinds or not requirement.kinds else requirement.kinds[0]
        )
        purchases.append(Purchase(requirement, kwh, kind, latest.get(kind), fee))
    return purchases


@dataclass(frozen=True)
class Margin:
    """A plan's billed kWh. Money is before tax."""

    plan: str
    green_kwh: int
    revenue_sen: int
    cost_sen: int
    # Neither is in the cost.
    unpriced_kwh: int
    uncovered_kwh: int
    # Billed by the old system, and so in neither the revenue nor the cost.
    migrated_kwh: int = 0

    @property
    def margin_sen(self) -> int:
        return self.revenue_sen - self.cost_sen


def margins(
    *, year: int, as_of: date, groups: Sequence[Group], solution: Solution, lots: Inventory
) -> list[Margin]:
    green: Counter[int] = Counter()
    for group in groups:
        green[group.plan] += sum(group.kwh)
    used = _kwh_by_plan(solution, groups)

    rates = TaxRate.objects.filter(starts_on__lte=min(as_of, fiscal_year(year).last_day))
    tax = Fraction(rates.values_list("percent", flat=True).first() or 0)
    volumes, found = billed_volumes(), []
    for plan in Plan.objects.filter(pk__in=green):
        prices = dict(
            Lot.objects.filter(holder=plan.holder_id, unit_price__isnull=False)
            .exclude(year__lt=year)
            .values_list("pk", "unit_price")
        )
        kwh_of = used[plan.pk]
        at_price: Counter[Decimal | None] = Counter()
        for lot, kwh in kwh_of.items():
            at_price[prices.get(lots.facts[lot].lot_id)] += kwh
        cost = sum(kwh * Fraction(price) for price, kwh in at_price.items() if price)
        if migrated := min(_migrated_kwh(plan, year), green[plan.pk]):
            cost *= 1 - Fraction(migrated, green[plan.pk])
        found.append(
            Margin(
                plan=plan.name,
                green_kwh=green[plan.pk],
                revenue_sen=int(volumes[plan.pk, year].amount_sen / (1 + tax / 100)),
                cost_sen=int(cost * SEN_PER_YEN),
                unpriced_kwh=at_price[None],
                uncovered_kwh=green[plan.pk] - kwh_of.total(),
                migrated_kwh=migrated,
            )
        )
    return found


def _migrated_kwh(plan: Plan, year: int) -> int:
    if go_live_by_plan().get(plan.pk, date.min) <= fiscal_year(year).start:
        return 0
    lines = Charge.objects.filter(plan=plan, plan_year=year, is_migrated=True)
    return int(lines.aggregate(kwh=Sum("green_kwh", default=0))["kwh"])
