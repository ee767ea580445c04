"""Works out contracts' scores for a year, as allocated or with another mix of sources."""

from collections.abc import Iterator, Mapping, Sequence

from django.db.models import QuerySet, Sum

from hikaseki.billing.models import Charge
from hikaseki.contracts.models import Contract
from hikaseki.core._scoping import seeing_as
from hikaseki.core.bulk import chunked
from hikaseki.matching._arrays import site_loads
from hikaseki.matching.queries._plants import PlantWh, TriedPlants, YearPlants
from hikaseki.matching.queries._scored import ContractScore, ScoredContract, scored_contracts
from hikaseki.matching.rules._comparison import BilledCover, HalfHourTotals, compare
from hikaseki.matching.rules._scores import CurveKind, Mix, PlantSupply, SupplyingPlant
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
    """By contract number. An allocated score is the same whichever others are asked for."""
    if not (scored := scored_contracts(contracts, year=year)):
        return
    # Whoever asks, other retailers' contracts claim their share of a metered half hour.
    with seeing_as(None):
        usage = dict(_billed_wh(scored, year))
        plants = TriedPlants(year, mix, scored, usage) if mix else YearPlants(year)
    for chunk in chunked(scored, _CONTRACTS_A_CHUNK):
        with seeing_as(None):
            scores = list(_scores(chunk, plants, usage, totals))
        yield from scores


def _scores(
    contracts: Sequence[ScoredContract],
    plants: YearPlants,
    usage: Mapping[int, int],
    totals: HalfHourTotals | None,
) -> Iterator[ContractScore]:
    given = plants.given_to(contracts)
    curves = plants.curves_of({one.plant for own in given.values() for one in own if one.plant})
    for contract, load in _loads(contracts):
        own = given.get(contract.id, [])
        if score := _score(contract, load, own, curves, usage.get(contract.id, 0), totals):
            yield score


def _billed_wh(contracts: Sequence[ScoredContract], year: int) -> Iterator[tuple[int, int]]:
    for ids in chunked((contract.id for contract in contracts), _CONTRACTS_A_CHUNK):
        charges = Charge.objects.filter(contract__in=ids, plan_year=year)
        for contract, kwh in charges.values_list("contract").annotate(Sum("usage_kwh")).order_by():
            yield contract, kwh * WH_A_KWH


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
    curves: dict[SupplyingPlant, PlantCurves],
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
    # A curve of zeros, like Tokyo's geothermal, is shown as none.
    supplies = tuple(
        PlantSupply(each.plant, spread.kind if spread.share else CurveKind.NONE, each.wh)
        for each, spread in pairs
    )
    return ContractScore(contract, match, supplies) if match else None
