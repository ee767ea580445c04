"""A customer's plan year by contract: billed usage, and the allocation that covers it."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max, Min, QuerySet, Sum

from hikaseki.billing.models import Charge
from hikaseki.certificates.models import Allocation, AllocationLine
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.contracts.models import Contract, Customer, Retailer
from hikaseki.notices.queries._allocated_year import NOT_ALLOCATED, allocated_year

# The first and last day, usage and green kWh.
_Billed = tuple[date | None, date | None, int, int]


@dataclass(frozen=True)
class ReportedSite:
    """What a contract was billed for in the year, and what covers it."""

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


SiteYear = ReportedSite  # Its released name.


def option_charges(*, customer: Customer, retailer: Retailer | None) -> QuerySet[Charge]:
    charges = Charge.objects.live().filter(contract__customer=customer, kind=Charge.Kind.OPTION)
    return charges.filter(contract__plan__retailer=retailer) if retailer else charges


def site_years(*, customer: Customer, year: int, retailer: Retailer | None) -> list[ReportedSite]:
    """The contracts that were billed or covered in the year, in the order of their numbers."""
    charges = option_charges(customer=customer, retailer=retailer).filter(plan_year=year)
    totals = charges.values_list("contract").annotate(
        Min("first_day"), Max("last_day"), Sum("usage_kwh"), Sum("green_kwh")
    )
    billed: dict[int, _Billed] = {row[0]: row[1:] for row in totals}
    allocations = {row.holder_id: row for row in Allocation.objects.current().filter(year=year)}
    contracts = (
        customer.contracts.filter(is_void=False)
        .select_related("site", "plan__retailer")
        .order_by("number")
    )
    allocated = allocated_year(allocations=allocations.values(), contracts=contracts.values("pk"))
    return [
        ReportedSite(
            contract,
            *billed.get(contract.pk, (None, None, 0, 0)),
            allocation=allocations.get(contract.plan.holder_id),
            allocated_green_kwh=own.green_kwh,
            lines=[AllocationLine(**line._asdict()) for line in own.lines],
        )
        for contract in (contracts.filter(plan__retailer=retailer) if retailer else contracts)
        if (own := allocated.get(contract.pk, NOT_ALLOCATED)).lines or contract.pk in billed
    ]
