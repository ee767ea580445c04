"""What a workbook reports: each billed period, and its share of what covers its plan year."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from hikaseki.billing.models import Charge
from hikaseki.certificates.models import AllocatedLot, Allocation, Facility
from hikaseki.certificates.queries._doubts import doubts_about
from hikaseki.certificates.rules._designation import Origin
from hikaseki.certificates.rules.apportion import apportion
from hikaseki.contracts.models import Contract, Customer, Retailer
from hikaseki.contracts.rules.metering import plan_year_period
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core.bulk import chunked
from hikaseki.core.periods import Month
from hikaseki.notices.queries._allocated_year import NOT_ALLOCATED, AllocatedYear, allocated_year
from hikaseki.notices.queries._factors import PlanFactor, plan_factors
from hikaseki.notices.reporting._period import ReportPeriod

# A customer, and the retailer whose contracts are wanted, or None for all.
Party = tuple[Customer, Retailer | None]
_CHUNK = 1000


class Backing(NamedTuple):
    """A lot in one tier, from the named facility or not."""

    source: AllocatedLot
    tier: str
    origin: Origin


class BilledPeriod(NamedTuple):
    cycle: Month
    first_day: date
    last_day: date
    usage_kwh: int
    green_kwh: int
    covers: Counter[Backing]


@dataclass(frozen=True)
class ContractPart:
    """The periods of one contract and plan year that a report holds."""

    contract: Contract
    year: int
    periods: list[BilledPeriod]
    allocation: Allocation | None
    allocated: AllocatedYear
    has_changed: bool
    is_provisional: bool

    @property
    def covers(self) -> Counter[Backing]:
        return sum((period.covers for period in self.periods), Counter[Backing]())


@dataclass(frozen=True)
class CustomerReport:
    customers: list[Customer]
    period: ReportPeriod
    as_of: date
    parts: list[ContractPart]
    factors: list[PlanFactor]
    # As they stand today, by id: co-firing and repowering may be learnt after the allocation.
    facilities: dict[int, Facility]

    @property
    def is_provisional(self) -> bool:
        in_doubt = any(part.is_provisional for part in self.parts)
        return in_doubt or self.period.has_cycles_to_come(self.as_of)


def customer_report(
    *, parties: Sequence[Party], period: ReportPeriod, as_of: date
) -> CustomerReport:
    customers = list(dict.fromkeys(customer for customer, _retailer in parties))
    wanted = {(customer.pk, retailer and retailer.pk) for customer, retailer in parties}
    contracts = [
        contract
        for contract in Contract.objects.filter(customer__in=customers, is_void=False)
        .select_related("site", "customer")
        .prefetch_related("plan__retailer")
        if wanted & {(contract.customer_id, each) for each in (None, contract.plan.retailer_id)}
    ]
    parts = [
        part
        for year in period.plan_years
        for chunk in chunked(contracts, _CHUNK)
        for part in _parts_of(chunk, year, period, as_of)
    ]
    parts.sort(key=lambda part: (part.contract.customer.number, part.contract.number, part.year))
    plants = {line.source.lot.facility_id for part in parts for line in part.allocated.lines}
    factors = plan_factors(sorted({(part.contract.plan_id, part.year) for part in parts}))
    facilities = Facility.objects.in_bulk(plants - {None})
    return CustomerReport(customers, period, as_of, parts, factors, facilities)


def _parts_of(
    contracts: Sequence[Contract], year: int, period: ReportPeriod, as_of: date
) -> Iterator[ContractPart]:
    billed = _billed_periods(contracts, year)
    reported = [
        contract
        for contract in contracts
        if any(period.holds(plan_year=year, cycle=each.cycle) for each in billed[contract.pk])
    ]
    if not reported:
        return
    allocations = {each.holder_id: each for each in Allocation.objects.current().filter(year=year)}
    years = allocated_year(allocations=allocations.values(), contracts=[c.pk for c in reported])
    in_doubt = set(_in_doubt(reported, allocations.values(), as_of))
    for contract in reported:
        whole_year, allocated = billed[contract.pk], years.get(contract.pk, NOT_ALLOCATED)
        _spread(allocated, whole_year)
        allocation = allocations.get(contract.plan.holder_id)
        has_changed = allocated.green_kwh != sum(each.green_kwh for each in whole_year)
        days = plan_year_period(
            YearRule(contract.plan.year_rule), year, contract.site.metering_days
        )
        yield ContractPart(
            contract,
            year,
            [each for each in whole_year if period.holds(plan_year=year, cycle=each.cycle)],
            allocation,
            allocated,
            has_changed,
            is_provisional=(
                allocation is None or has_changed or as_of < days.end or contract.pk in in_doubt
            ),
        )


def _billed_periods(contracts: Sequence[Contract], year: int) -> dict[int, list[BilledPeriod]]:
    charges = Charge.objects.live().filter(
        contract__in=[each.pk for each in contracts], kind=Charge.Kind.OPTION, plan_year=year
    )
    billed = defaultdict(list)
    for contract, cycle, first_day, last_day, usage, green in charges.order_by(
        "first_day"
    ).values_list("contract", "cycle", "first_day", "last_day", "usage_kwh", "green_kwh"):
        billed[contract].append(
            BilledPeriod(Month.of(cycle), first_day, last_day, usage, green, Counter())
        )
    return billed


def _in_doubt(
    contracts: Sequence[Contract], allocations: Iterable[Allocation], as_of: date
) -> Iterator[int]:
    """Those whose yearly notice would wait, or go as provisional."""
    for allocation in allocations:
        if own := [each for each in contracts if each.plan.holder_id == allocation.holder_id]:
            doubts = doubts_about(allocation=allocation, contracts=own, as_of=as_of)
            yield from (contract for contract, found in doubts.items() if found.days)


def _spread(allocated: AllocatedYear, periods: Sequence[BilledPeriod]) -> None:
    """Shares a year's lines and its shortfall among its periods, by their green kWh.

    Each period draws on what the earlier ones left. So periods and lines both add up exactly, and
    no two reports of different months claim the same kWh.
    """
    lines = Counter[Backing]()
    for line in allocated.lines:
        for origin, kwh in allocated.origins(line):
            lines[Backing(line.source, line.tier, origin)] += kwh
    shortfall = max(sum(each.green_kwh for each in periods) - lines.total(), 0)
    left = [*lines.values(), shortfall]
    for period in periods:
        shares = apportion(period.green_kwh, left, least=[0] * len(left), most=left)
        left = [kwh - share for kwh, share in zip(left, shares, strict=True)]
        period.covers.update(dict(zip(lines, shares[:-1], strict=True)))
