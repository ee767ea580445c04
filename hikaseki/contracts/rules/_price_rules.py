"""The pricing rules that a plan's `price_basis` names. Each selects, prices and explains."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from hikaseki.contracts.rules.vocabulary import PriceBasis
from hikaseki.core.periods import Month, fiscal_year, fiscal_year_of

# In rising order, the kWh of a billing period above which each further price applies.
Tiers = tuple[tuple[int, Decimal], ...]


class Tariff(NamedTuple):
    """Yen per kWh. With no tiers, every kWh costs the unit price."""

    unit_price: Decimal
    tiers: Tiers = ()


class PricedDays(NamedTuple):
    """When the kWh to be priced were used."""

    cycle: Month
    period_start: date
    last_day: date


# A plan's tariffs, each with its first day, oldest first.
DatedTariffs = Sequence[tuple[date, Tariff]]


class PriceRule(ABC):
    # Each contract carries its own price, and the plan has none.
    is_per_contract = False
    # The plan's price is revised from the 1st of a month, and customers are told each time.
    is_revised_by_cycle = False
    # The plan's price is for one fiscal year, and private until that is announced or begins.
    is_yearly = False

    @abstractmethod
    def select(self, tariffs: DatedTariffs, own: Decimal | None, days: PricedDays) -> Tariff | None:
        """The tariff that applies, given the contract's `own` price. None holds the reading."""

    @abstractmethod
    def source(self, price_year: int | None) -> str:
        """Where the price came from, as a charge's working tells the customer."""

    def tiers(self, plan_price: Any) -> Tiers:
        """The tiers that a `PlanPrice` sets. Each charge keeps those that it used."""
        return ()

    def bands(self, tariff: Tariff, kwh: int) -> list[tuple[Decimal, int]]:
        """A billing period's kWh, split by the price that they bear."""
        steps = [(0, tariff.unit_price), *(tier for tier in tariff.tiers if tier[0] < kwh)]
        ends = [*(above for above, _ in steps[1:]), kwh]
        return [(price, end - above) for (above, price), end in zip(steps, ends, strict=True)]


class ContractPriceRule(PriceRule):
    is_per_contract = True

    def select(self, tariffs: DatedTariffs, own: Decimal | None, days: PricedDays) -> Tariff | None:
        return None if own is None else Tariff(own)

    def source(self, price_year: int | None) -> str:
        return "ご契約の単価"


class CyclePriceRule(PriceRule):
    is_revised_by_cycle = True

    def select(self, tariffs: DatedTariffs, own: Decimal | None, days: PricedDays) -> Tariff | None:
        return next((each for day, each in reversed(tariffs) if day <= days.cycle.first_day), None)

    def source(self, price_year: int | None) -> str:
        return "算定月に適用されるプランの単価"


class YearPriceRule(PriceRule):
    is_yearly = True

    def select(self, tariffs: DatedTariffs, own: Decimal | None, days: PricedDays) -> Tariff | None:
        """The year's own price, never another's. One first set mid-period covers that period."""
        year = fiscal_year(fiscal_year_of(days.period_start))
        of_year = [(day, each) for day, each in tariffs if day in year and day <= days.last_day]
        started = [each for day, each in of_year if day <= days.period_start]
        return started[-1] if started else next((each for _, each in of_year), None)

    def source(self, price_year: int | None) -> str:
        return f"算定期間が始まる{price_year}年度の単価"


# By the stored name. Their labels are in `contracts.choices.PRICE_BASES`.
PRICE_RULES: dict[str, PriceRule] = {
    PriceBasis.CONTRACT: ContractPriceRule(),
    PriceBasis.PLAN_BY_CYCLE: CyclePriceRule(),
    PriceBasis.PLAN_BY_FISCAL_YEAR: YearPriceRule(),
}


def price_rule(basis: str) -> PriceRule:
    if basis not in PRICE_RULES:
        raise ValueError(f"{basis!r} is not a pricing rule")
    return PRICE_RULES[basis]
