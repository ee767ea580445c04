"""The plants behind an account's electricity, from confirmed allocations only."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet, Sum

from hikaseki.certificates.queries.allocations import current_coverages, current_lines
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind, Tier
from hikaseki.contracts.models import Contract


@dataclass(frozen=True)
class Source:
    """The facility's fields are empty for untracked certificates."""

    facility_code: str
    facility_name: str
    source_type: str
    location: str
    commissioned_on: date | None
    kind: str
    tier: str
    kwh: int

    @property
    def is_substitute(self) -> bool:
        return self.tier != Tier.PROMISED


@dataclass(frozen=True)
class YearSources:
    year: int
    green_kwh: int
    shortfall_kwh: int
    sources: list[Source]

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

    def kwh_of(self, kind: LotKind) -> int:
        return sum(source.kwh for source in self.sources if source.kind == kind)


def allocated_years(contracts: QuerySet[Contract]) -> list[int]:
    """Newest first."""
    coverages = current_coverages().filter(contract__in=contracts.values("pk"))
    return sorted(coverages.values_list("allocation__year", flat=True).distinct(), reverse=True)


def sources_of(contracts: QuerySet[Contract], *, year: int) -> YearSources:
    ids = contracts.values("pk")
    totals = (
        current_coverages(year=year)
        .filter(contract__in=ids)
        .aggregate(green=Sum("green_kwh", default=0), short=Sum("shortfall_kwh", default=0))
    )
    facts = ("facility_code", "facility_name", "source_type", "location", "commissioned_on", "kind")
    rows = (
        current_lines(year=year)
        .filter(contract__in=ids)
        .values_list(*(f"source__{fact}" for fact in facts), "tier")
        .annotate(total=Sum("kwh"))
        .order_by("-total", "source__facility_code", "source__kind", "tier")
    )
    return YearSources(year, totals["green"], totals["short"], [Source(*row) for row in rows])
