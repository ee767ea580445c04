"""Works out contracts' scores for a year, as allocated or with another mix of sources."""

from collections.abc import Iterator, Sequence

from django.db.models import QuerySet, Sum

from hikaseki.billing.models import Charge
from hikaseki.contracts.models import Contract
from hikaseki.core._scoping import seeing_as
from hikaseki.core.bulk import chunked
from hikaseki.matching._arrays import site_loads
from hikaseki.matching.queries._plants import PlantWh, YearPlants
from hikaseki.matching.queries._scored import ContractScore, ScoredContract, scored_contracts
from hikaseki.matching.rules._comparison import BilledCover, HalfHourTotals, compare
from hikaseki.matching.rules._scores import Mix, Plant, PlantSupply
from hikaseki.matching.rules._slots import WH_A_KWH
from hikaseki.matching.rules._supply import Figures, PlantCurves
from hikaseki.matching.rules._windows import places, span_of

_CONTRACTS_A_CHUNK = 1_000
# Few enough for their arrays to stay in the processor's cache.
_SITES_A_READ = 50


def contract_scores(
    contracts: QuerySet[Contract],
    *,
    year: int,
    mix: Mix | None = None,
    totals: HalfHourTotals | None = None,
) -> Iterator[ContractScore]:
    """By contract number. A score is the same whichever others are asked for with it."""
    plants = None
    for chunk in chunked(scored_contracts(contracts, year=year), _CONTRACTS_A_CHUNK):
        # Whoever asks, other retailers' contracts claim their share of a metered half hour.
        with seeing_as(None):
            plants = plants or YearPlants(year)
            scores = list(_scores(chunk, plants, mix, totals))
        yield from scores


def _scores(
    contracts: Sequence[ScoredContract],
    plants: YearPlants,
    mix: Mix | None,
    totals: HalfHourTotals | None,
) -> Iterator[ContractScore]:
    ids = [contract.id for contract in contracts]
    usage = _billed_wh(ids, plants.year)
    given = (
        {each.id: _tried(mix, each, usage.get(each.id, 0)) for each in contracts}
        if mix
        else plants.allocated_to(ids)
    )
    curves = plants.curves_of({one.plant for own in given.values() for one in own if one.plant})
    for contract, load in _loads(contracts):
        own = given.get(contract.id, [])
        if score := _score(contract, load, own, curves, usage.get(contract.id, 0), totals):
            yield score


def _billed_wh(contract_ids: Sequence[int], year: int) -> dict[int, int]:
    charges = Charge.objects.filter(contract__in=contract_ids, plan_year=year)
    rows = charges.values_list("contract").annotate(Sum("usage_kwh")).order_by()
    return {contract: kwh * WH_A_KWH for contract, kwh in rows}


def _tried(mix: Mix, contract: ScoredContract, usage_wh: int) -> list[PlantWh]:
    return [
        PlantWh(Plant(source_type, mix.area or contract.area), usage_wh * percent / 100)
        for source_type, percent in mix.percents
        if percent and usage_wh
    ]


def _loads(contracts: Sequence[ScoredContract]) -> Iterator[tuple[ScoredContract, Figures]]:
    for chunk in chunked(contracts, _SITES_A_READ):
        spans = [span_of(contract.window) for contract in chunk]
        days = span_of(spans)
        table = site_loads([contract.site_id for contract in chunk], days)
        for contract, span, row in zip(chunk, spans, table, strict=True):
            yield contract, row[places(span, origin=days.start)]


def _score(
    contract: ScoredContract,
    load: Figures,
    given: Sequence[PlantWh],
    curves: dict[Plant, PlantCurves],
    usage_wh: int,
    totals: HalfHourTotals | None,
) -> ContractScore | None:
    spreads = [
        (curves[plant] if plant else PlantCurves()).spread(wh, contract.window)
        for plant, wh in given
    ]
    pairs = list(zip(given, spreads, strict=True))
    billed = BilledCover(
        usage_wh=usage_wh,
        covered_wh=sum(each.wh for each in given),
        unspread_wh=sum(each.wh for each, spread in pairs if not spread.share),
    )
    match = compare(
        window=contract.window, load=load, spreads=spreads, billed=billed, totals=totals
    )
    supplies = tuple(PlantSupply(each.plant, spread.kind, each.wh) for each, spread in pairs)
    return ContractScore(contract, match, supplies) if match else None
