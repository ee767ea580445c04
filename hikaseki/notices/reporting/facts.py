"""What the workbook reports: billed usage, and the confirmed allocation that covers it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from django.db.models import Max, Min, QuerySet, Sum

from hikaseki.billing.models import Charge
from hikaseki.certificates.models import Allocation, AllocationLine
from hikaseki.certificates.queries.allocations import current_coverages, current_lines
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.contracts.models import Contract, Customer, Retailer

# The first and last day, usage and green kWh.
_Billed = tuple[date | None, date | None, int, int]


@dataclass(frozen=True)
class SiteYear:
    contract: Contract
    # The days billed, or None if every charge was reversed after the allocation.
    first_day: date | None
    last_day: date | None
    usage_kwh: int
    green_kwh: int
    allocation: Allocation | None
    allocated_green_kwh: int
    lines: list[AllocationLine]

    def covered_kwh(self, *kinds: LotKind) -> int:
        return sum(line.kwh for line in self.lines if line.source.kind in (kinds or tuple(LotKind)))


def option_charges(*, customer: Customer, retailer: Retailer | None) -> QuerySet[Charge]:
    charges = Charge.objects.live().filter(contract__customer=customer, kind=Charge.Kind.OPTION)
    return charges.filter(contract__plan__retailer=retailer) if retailer else charges


def site_years(*, customer: Customer, year: int, retailer: Retailer | None) -> list[SiteYear]:
    """One for each contract, in the order of their numbers."""
    charges = option_charges(customer=customer, retailer=retailer).filter(plan_year=year)
    totals = charges.values_list("contract").annotate(
        Min("first_day"), Max("last_day"), Sum("usage_kwh"), Sum("green_kwh")
    )
    billed: dict[int, _Billed] = {row[0]: row[1:] for row in totals}
    coverages = current_coverages(year=year).filter(contract__customer=customer)
    allocated_green = dict(coverages.values_list("contract", "green_kwh"))
    lines = defaultdict(list)
    for line in (
        current_lines(year=year).filter(contract__customer=customer).order_by("source__number")
    ):
        lines[line.contract_id].append(line)
    allocations = {row.holder_id: row for row in Allocation.objects.current().filter(year=year)}

    contracts = customer.contracts.select_related("site", "plan__retailer").order_by("number")
    return [
        SiteYear(
            contract,
            *billed.get(contract.pk, (None, None, 0, 0)),
            allocation=allocations.get(contract.plan.holder_id),
            allocated_green_kwh=allocated_green.get(contract.pk, 0),
            lines=lines[contract.pk],
        )
        for contract in (contracts.filter(plan__retailer=retailer) if retailer else contracts)
        if contract.pk in billed or contract.pk in lines
    ]
