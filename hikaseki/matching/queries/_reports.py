"""What pages, the workbook and the API show. numpy is loaded only once there is a load to match."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet

from hikaseki.certificates.models import Allocation
from hikaseki.contracts.models import Contract
from hikaseki.core.periods import Month, Period
from hikaseki.matching.queries._scored import ContractScore, with_half_hours
from hikaseki.matching.rules._labels import clock_of
from hikaseki.matching.rules._scores import (
    CurveKind,
    HalfHourWh,
    MatchTotals,
    Mix,
    PlantSupply,
    SupplyingPlant,
    kwh_of,
    total_of,
)
from hikaseki.matching.rules._windows import days_of_year, span_of


@dataclass(frozen=True)
class MatchingReport:
    """Some contracts' year, added up."""

    year: int
    scores: list[ContractScore]
    # The mean of each half hour of the day, or None where no day has a load figure.
    typical_day: list[HalfHourWh | None]
    by_month_and_hour: dict[Month, list[Decimal | None]]

    @property
    def total(self) -> MatchTotals:
        return total_of(score.match for score in self.scores)

    @property
    def days(self) -> Period:
        return span_of(days for score in self.scores for days in score.contract.window)

    @property
    def supplies(self) -> list[PlantSupply]:
        return supplies_of(self.scores)

    @property
    def lacks_a_curve(self) -> bool:
        return any(each.plant and each.kind == CurveKind.NONE for each in self.supplies)

    def is_out_of_date(self) -> bool:
        """Whether the sweep last found an allocation behind it to need making again."""
        plans = {score.contract.plan_id for score in self.scores}
        allocations = Allocation.objects.current().filter(year=self.year, holder__plans__in=plans)
        return bool(allocations.filter(was_found_out_of_date=True).exists())


class MatchedHalfHour(NamedTuple):
    day: date
    starts_at: str
    load_kwh: Decimal
    supply_kwh: Decimal
    matched_kwh: Decimal


def scores_of(contracts: QuerySet[Contract], *, year: int) -> Iterator[ContractScore]:
    """Each contract's figures alone, by its number."""
    if with_half_hours(contracts).exists():
        from hikaseki.matching.queries._scores import contract_scores

        yield from contract_scores(contracts, year=year)


def matching_report(
    contracts: QuerySet[Contract], *, year: int, mix: Mix | None = None
) -> MatchingReport | None:
    """None if none of them has a load figure in a confirmed year."""
    from hikaseki.matching.queries._scores import HalfHourTotals, contract_scores

    totals = HalfHourTotals(days_of_year(year))
    scores = list(contract_scores(contracts, year=year, mix=mix, totals=totals))
    if not scores:
        return None
    return MatchingReport(year, scores, totals.typical_day(), totals.by_month_and_hour())


def matched_half_hours(contracts: QuerySet[Contract], *, year: int) -> list[MatchedHalfHour]:
    """Each half hour that has a load figure, added up over the contracts."""
    from hikaseki.matching.queries._scores import HalfHourTotals, contract_scores

    totals = HalfHourTotals(days_of_year(year))
    list(contract_scores(contracts, year=year, totals=totals))
    return [
        MatchedHalfHour(day, clock_of(slot), *map(kwh_of, figures))
        for day, slot, figures in totals.rows()
    ]


def supplies_of(scores: Iterable[ContractScore]) -> list[PlantSupply]:
    """By facility and kind of curve, the largest first."""
    totals: dict[tuple[SupplyingPlant | None, CurveKind], float] = defaultdict(float)
    for score in scores:
        for plant, kind, wh in score.supplies:
            totals[plant, kind] += wh
    supplies = [PlantSupply(plant, kind, wh) for (plant, kind), wh in totals.items()]
    return sorted(supplies, key=lambda each: (each.plant is None, -each.wh))


def totals_by(
    scores: Iterable[ContractScore], key: Callable[[ContractScore], int]
) -> dict[int, MatchTotals]:
    matches = defaultdict(list)
    for score in scores:
        matches[key(score)].append(score.match)
    return {pk: total_of(own) for pk, own in matches.items()}
