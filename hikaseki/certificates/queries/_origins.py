"""Which allocated kWh came from the facility that a contract named, for customers and staff."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from django.db.models import QuerySet

from hikaseki.certificates.models import AllocationGroup, AllocationLine, Coverage, Facility
from hikaseki.certificates.rules._designation import DesignatedPlant, Origin
from hikaseki.certificates.rules.promises import Promise
from hikaseki.certificates.rules.vocabulary import Tier


class YearsDemand(NamedTuple):
    """One contract's green kWh in one allocation, and the facilities that it named for them."""

    green_kwh: int
    designated: tuple[DesignatedPlant, ...]
    # Only if its designations changed in the year: by lot id, the kWh for days that named one.
    kwh_while_designated: Mapping[int, int] | None

    def origins(self, line: Any) -> list[tuple[Origin, int]]:
        """A line's kWh by whether they came from the facility named for their days."""
        asked = line.kwh if self.designated and line.tier == Tier.PROMISED else 0
        if self.kwh_while_designated is not None:
            asked = min(asked, self.kwh_while_designated.get(line.source.lot_id, 0))
        asked = max(asked, line.named_kwh)
        parts = (line.named_kwh, asked - line.named_kwh, line.kwh - asked)
        return [(origin, kwh) for origin, kwh in zip(Origin, parts, strict=True) if kwh]


NO_DEMAND = YearsDemand(0, (), None)


def demands_of(coverages: QuerySet[Coverage]) -> dict[tuple[int, int], YearsDemand]:
    """By allocation id and contract id."""
    rows = list(coverages.values_list("contract", "green_kwh", "allocation", "demand", "split"))
    named = _designated_plants({(row[2], int(number)) for row in rows for number in row[3]})
    demands = {}
    for contract, green_kwh, allocation, demand, split in rows:
        plants = {named.get((allocation, int(number))) for number in demand}
        while_designated: Counter[int] = Counter()
        for number, lot_id, kwh in split or ():
            if (allocation, number) in named:
                while_designated[lot_id] += kwh
        demands[allocation, contract] = YearsDemand(
            green_kwh, tuple(sorted(filter(None, plants))), while_designated if split else None
        )
    return demands


def with_origins(lines: Iterable[AllocationLine]) -> list[AllocationLine]:
    """Gives each of a page's lines its `origins`, in a few queries."""
    listed: list[Any] = list(lines)
    coverages = Coverage.objects.filter(
        allocation__in={line.allocation_id for line in listed},
        contract__in={line.contract_id for line in listed},
    )
    demands = demands_of(coverages)
    for line in listed:
        # A draft may have been discarded since its lines were read.
        demand = demands.get((line.allocation_id, line.contract_id), NO_DEMAND)
        line.origins = demand.origins(line)
    return listed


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
