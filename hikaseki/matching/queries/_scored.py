"""Which contracts have a score, and over which days. Nothing here loads numpy."""

from collections import defaultdict
from datetime import date
from functools import cache
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet, Subquery

from hikaseki.certificates.models import Allocation
from hikaseki.contracts.models import Contract, Plan, Suspension
from hikaseki.contracts.rules.metering import plan_year_period
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core._dated import dated_fact
from hikaseki.core._scoping import seeing_as
from hikaseki.core.periods import Month, Period
from hikaseki.matching.models import SiteMonth
from hikaseki.matching.rules._scores import MatchTotals, PlantSupply
from hikaseki.matching.rules._windows import Window, days_of_year, span_of, window_of

# What a window follows from, besides the year and the contract's own suspensions.
WINDOW_FIELDS = ("plan", "first_day", "last_day", "site__metering_day", "site__later_changes")
# Of a contract, in a query.
HAS_HALF_HOURS = Exists(SiteMonth._base_manager.filter(site=OuterRef("site")))


class ScoredContract(NamedTuple):
    id: int
    number: str
    customer_id: int
    plan_id: int
    site_id: int
    area: str
    window: Window


class ContractScore(NamedTuple):
    contract: ScoredContract
    match: MatchTotals
    supplies: tuple[PlantSupply, ...]


class Windows:
    """Gives contracts' windows without a query for each."""

    def __init__(self) -> None:
        self._year_rules = dict(Plan.objects.values_list("pk", "year_rule"))
        self._of_plan: dict[int, list[Period]] = defaultdict(list)
        self._of_contract: dict[int, list[Period]] = defaultdict(list)
        for each in Suspension.objects.only("plan", "contract", "first_day", "last_day"):
            if each.contract_id:
                self._of_contract[each.contract_id].append(each.period)
            else:
                self._of_plan[each.plan_id].append(each.period)
        self._shared = cache(self._unless_suspended_alone)

    def of(self, year: int, contract_id: int | None, *facts: object) -> Window:
        """`facts` are the values of WINDOW_FIELDS."""
        window = self._shared(year, *facts)
        if own := self._of_contract.get(contract_id or 0):
            return tuple(piece for days in window for piece in days.without_any(own))
        return window

    def _unless_suspended_alone(
        self, year: int, plan: int, first: date, last: date | None, day: int, changes: str
    ) -> Window:
        metering_days = dated_fact("metering_day", day, changes)
        return window_of(
            plan_year=plan_year_period(YearRule(self._year_rules[plan]), year, metering_days),
            contract=Period.inclusive(first, last),
            suspended=self._of_plan[plan],
        )


def with_half_hours(contracts: QuerySet[Contract]) -> QuerySet[Contract]:
    """Those whose site has any, in whichever year."""
    return contracts.filter(HAS_HALF_HOURS, is_void=False)


@seeing_as(None)
def scored_contracts(contracts: QuerySet[Contract], *, year: int) -> list[ScoredContract]:
    """By number: those whose holder has confirmed the year, and whose window may have a load."""
    holders = Allocation.objects.current().filter(year=year).values("holder")
    plans = list(Plan.objects.filter(holder__in=holders).values_list("pk", flat=True))
    if not plans:
        return []
    days, windows = days_of_year(year), Windows()
    months = SiteMonth.objects.filter(
        site=OuterRef("site"), month__gte=days.start, month__lt=days.end
    ).values("month")
    rows = (
        contracts.filter(site__in=SiteMonth.objects.values("site"), plan__in=plans, is_void=False)
        .annotate(
            first_month=Subquery(months.order_by("month")[:1]),
            last_month=Subquery(months.order_by("-month")[:1]),
        )
        .values_list(
            *("pk", "number", "customer", "site", "site__supply_point"),
            *("first_month", "last_month", *WINDOW_FIELDS),
        )
    )
    found = []
    # Sorted here, since the two databases order text differently.
    for pk, number, customer, site, point, first, last, *facts in sorted(rows, key=lambda r: r[1]):
        window = windows.of(year, pk, *facts)
        if first and window:
            span = span_of(window)
            if first < span.end and Month.of(span.start) <= Month.of(last):
                found.append(
                    ScoredContract(pk, number, customer, facts[0], site, point[:2], window)
                )
    return found


def scored_years(contracts: QuerySet[Contract]) -> list[int]:
    """The confirmed years in which any of the contracts has half hours, newest first."""
    if not with_half_hours(contracts).exists():
        return []
    years = set(Allocation.objects.current().values_list("year", flat=True))
    return [year for year in sorted(years, reverse=True) if scored_contracts(contracts, year=year)]
