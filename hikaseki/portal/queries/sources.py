"""The plants behind an account's electricity, from confirmed allocations only."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet

from hikaseki.certificates.models import Allocation
from hikaseki.certificates.queries.allocations import current_coverages
from hikaseki.certificates.rules._designation import DesignatedPlant, Origin
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind, Tier
from hikaseki.contracts.models import Contract
from hikaseki.notices.queries._allocated_year import allocated_year

_PLANT_AND_KIND = attrgetter(
    "facility_code", "facility_name", "source_type", "location", "commissioned_on", "kind"
)


@dataclass(frozen=True)
class Source:
    """The kWh of one plant, kind and tier. Untracked certificates leave the plant empty."""

    facility_code: str
    facility_name: str
    source_type: str
    location: str
    commissioned_on: date | None
    kind: str
    tier: str
    kwh: int
    origin: Origin = Origin.PLAIN

    @property
    def is_substitute(self) -> bool:
        return self.tier != Tier.PROMISED


@dataclass(frozen=True)
class YearSources:
    """A year of some contracts, added up by plant, the largest first."""

    year: int
    green_kwh: int
    shortfall_kwh: int
    sources: list[Source]
    designated: tuple[DesignatedPlant, ...] = ()

    @property
    def renewable_by_type(self) -> Counter[str]:
        totals: Counter[str] = Counter()
        for source in self.sources:
            if source.kind in RENEWABLE_KINDS:
                totals[source.source_type] += source.kwh
        return totals

    @property
    def renewable_kwh(self) -> int:
        return self.renewable_by_type.total()

    @property
    def covered_kwh(self) -> int:
        return self.green_kwh - self.shortfall_kwh

    @property
    def otherwise_covered_kwh(self) -> int:
        return self.covered_kwh - self.renewable_kwh

    def kwh_of(self, kind: LotKind) -> int:
        return sum(source.kwh for source in self.sources if source.kind == kind)


def allocated_years(contracts: QuerySet[Contract]) -> list[int]:
    """The years in which a confirmed allocation covers any of the contracts, newest first."""
    coverages = current_coverages().filter(contract__in=contracts.values("pk"))
    return sorted(coverages.values_list("allocation__year", flat=True).distinct(), reverse=True)


def sources_of(contracts: QuerySet[Contract], *, year: int) -> YearSources:
    allocations = Allocation.objects.current().filter(year=year)
    allocated = allocated_year(allocations=allocations, contracts=contracts.values("pk")).values()
    totals: Counter[tuple[Any, ...]] = Counter()
    for own in allocated:
        for line in own.lines:
            for origin, kwh in own.origins(line):
                totals[*_PLANT_AND_KIND(line.source), line.tier, origin] += kwh
    rows: list[Any] = [(*key, kwh, origin) for (*key, origin), kwh in totals.items()]
    sources = [Source(*row) for row in rows]
    sources.sort(key=lambda each: (-each.kwh, each.facility_code, each.kind, each.tier))
    green_kwh = sum(own.green_kwh for own in allocated)
    designated = tuple(sorted({plant for own in allocated for plant in own.designated}))
    return YearSources(year, green_kwh, green_kwh - totals.total(), sources, designated)
