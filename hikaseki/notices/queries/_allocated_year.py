"""What covered contracts' year. The notices, the workbook and the portal all read it from here."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from hikaseki.certificates.models import AllocatedLot, Allocation, AllocationLine, Coverage
from hikaseki.certificates.queries._origins import NO_DEMAND, YearsDemand, demands_of
from hikaseki.certificates.rules._designation import DesignatedPlant, Origin


class CoveringLine(NamedTuple):
    """An `AllocationLine` as a tuple, since one page may add up tens of thousands of them."""

    source: AllocatedLot
    id: int
    allocation_id: int
    contract_id: int
    tier: str
    kwh: int
    named_kwh: int


class AllocatedYear(NamedTuple):
    """One contract's green kWh as they were allocated, and its lines by certificate number."""

    demand: YearsDemand
    lines: list[CoveringLine]

    @property
    def green_kwh(self) -> int:
        return self.demand.green_kwh

    @property
    def designated(self) -> tuple[DesignatedPlant, ...]:
        """The facilities that it named when the year was allocated."""
        return self.demand.designated

    def origins(self, line: CoveringLine) -> list[tuple[Origin, int]]:
        return self.demand.origins(line)


NOT_ALLOCATED = AllocatedYear(NO_DEMAND, [])


def allocated_year(
    *, allocations: Iterable[Allocation], contracts: Any
) -> dict[int, AllocatedYear]:
    """Reads one year's allocations for some contract ids, listed or in a query, by contract id.

    A contract that had no green kWh is left out, and so are kWh that were withdrawn since.
    """
    # Listed rather than joined, so that both databases reach rows by (allocation, contract).
    scope = {"allocation__in": list(allocations), "contract__in": contracts}
    rows = AllocationLine.objects.filter(**scope)
    lots = AllocatedLot.objects.filter(pk__in=rows.values("source")).select_related("lot").in_bulk()
    lines = defaultdict(list)
    for source, *rest in rows.order_by("source__number", "pk").values_list(*CoveringLine._fields):
        line = CoveringLine(lots[source], *rest)
        if line.source.lot.recalled_kwh:
            held = line.source.lot.still_held
            line = line._replace(kwh=held(line.kwh), named_kwh=held(line.named_kwh))
        if line.kwh:
            lines[line.contract_id].append(line)
    demands = demands_of(Coverage.objects.filter(**scope))
    return {
        contract: AllocatedYear(demand, lines[contract])
        for (_allocation, contract), demand in demands.items()
    }
