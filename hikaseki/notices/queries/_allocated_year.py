"""What covered contracts' year. The notices, the workbook and the portal all read it from here."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from hikaseki.certificates.models import (
    AllocatedLot,
    Allocation,
    AllocationGroup,
    AllocationLine,
    Coverage,
    Facility,
)
from hikaseki.certificates.rules.promises import Promise
from hikaseki.certificates.rules.vocabulary import Tier
from hikaseki.notices.rules._designation import DesignatedPlant, Origin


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

    green_kwh: int
    lines: list[CoveringLine]
    # The facilities that it named when the year was allocated.
    designated: tuple[DesignatedPlant, ...] = ()
    # Only if its designations changed in the year: by lot id, the kWh for days that named one.
    kwh_while_designated: Mapping[int, int] | None = None

    def origins(self, line: CoveringLine) -> list[tuple[Origin, int]]:
        """A line's kWh by whether they came from the facility named for their days."""
        asked = line.kwh if self.designated and line.tier == Tier.PROMISED else 0
        if self.kwh_while_designated is not None:
            asked = min(asked, self.kwh_while_designated.get(line.source.lot_id, 0))
        asked = max(asked, line.named_kwh)
        parts = (line.named_kwh, asked - line.named_kwh, line.kwh - asked)
        return [(origin, kwh) for origin, kwh in zip(Origin, parts, strict=True) if kwh]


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
    coverages = list(
        Coverage.objects.filter(**scope).values_list(
            "contract", "green_kwh", "allocation", "demand", "split"
        )
    )
    groups = {(row[2], int(number)) for row in coverages for number in row[3]}
    named = _designated_plants(groups)
    years = {}
    for contract, green_kwh, allocation, demand, split in coverages:
        plants = {named.get((allocation, int(number))) for number in demand}
        while_designated: Counter[int] = Counter()
        for number, lot_id, kwh in split or ():
            if (allocation, number) in named:
                while_designated[lot_id] += kwh
        years[contract] = AllocatedYear(
            green_kwh,
            lines[contract],
            tuple(sorted(filter(None, plants))),
            while_designated if split else None,
        )
    return years


def _designated_plants(groups: set[tuple[int, int]]) -> dict[tuple[int, int], DesignatedPlant]:
    """The facility that each group names, if any, by allocation id and group number."""
    stored = AllocationGroup.objects.filter(
        allocation__in={allocation for allocation, _number in groups},
        number__in={number for _allocation, number in groups},
    ).values_list("allocation", "number", "promise")
    codes = {
        (allocation, number): named.facility_code
        for allocation, number, promise in stored
        if (named := Promise.from_json(promise).named)
    }
    names = dict(Facility.objects.filter(code__in={*codes.values()}).values_list("code", "name"))
    return {group: DesignatedPlant(code, names.get(code, "")) for group, code in codes.items()}
