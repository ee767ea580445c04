"""The facilities behind a year's allocations, and their curves."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from django.db.models import Case, F, OuterRef, QuerySet, Subquery, Sum, When
from django.db.models.functions import Coalesce

from hikaseki.certificates.models import AllocatedLot, Allocation, AllocationLine, Facility, Lot
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS
from hikaseki.contracts.models import Suspension
from hikaseki.core.bulk import chunked
from hikaseki.matching._arrays import area_output, facility_generation
from hikaseki.matching.models import FacilityMonth
from hikaseki.matching.queries._scored import WINDOW_FIELDS, ScoredContract, Windows
from hikaseki.matching.rules._areas import facility_area
from hikaseki.matching.rules._scores import Mix, SupplyingPlant
from hikaseki.matching.rules._slots import WH_A_KWH
from hikaseki.matching.rules._supply import Curve, MeteredCurve, PlantCurves
from hikaseki.matching.rules._windows import Window, days_of_year, span_of

_FACILITIES_A_READ = 50


class PlantWh(NamedTuple):
    """A contract's Wh from one facility. Those that match nothing by their kind have no plant."""

    plant: SupplyingPlant | None
    wh: float


class YearPlants:
    """Reads what contracts were allocated in one year, and each curve once."""

    def __init__(self, year: int) -> None:
        self._year, self._days = year, days_of_year(year)
        # A plan year's days overlap the next one's, so those contracts may claim the same output.
        near = Allocation.objects.current().filter(year__range=(year - 1, year + 1))
        self._years = dict(near.values_list("pk", "year"))
        self._recalled = Lot.objects.filter(recalled_kwh__gt=0).in_bulk()
        self._windows = Windows()
        self._plants: dict[int, SupplyingPlant] = {}
        self._curves: dict[SupplyingPlant, PlantCurves] = {}
        self._areas: dict[tuple[str, str], Curve] = {}

    def given_to(self, contracts: Sequence[ScoredContract]) -> dict[int, list[PlantWh]]:
        """By contract id. kWh that were withdrawn since are left out, as on the notices."""
        contract_ids = [contract.id for contract in contracts]
        allocations = [pk for pk, year in self._years.items() if year == self._year]
        lines = AllocationLine.objects.filter(allocation__in=allocations, contract__in=contract_ids)
        lots = AllocatedLot.objects.filter(pk__in=lines.values("source"))
        sources = {pk: rest for pk, *rest in _with_plant(lots).values_list("pk", "lot", "plant")}
        self._find_plants({plant for _lot, plant in sources.values() if plant})
        totals: dict[int, Counter[int]] = defaultdict(Counter)
        for contract, source, kwh in lines.values_list("contract", "source", "kwh"):
            lot, plant = sources[source]
            totals[contract][plant or 0] += self._held_wh(lot, kwh)
        return {
            contract: [PlantWh(self._plants.get(pk), wh) for pk, wh in sorted(own.items()) if wh]
            for contract, own in totals.items()
        }

    def curves_of(self, plants: Collection[SupplyingPlant]) -> dict[SupplyingPlant, PlantCurves]:
        """Keeps only these for the next call, so that memory does not grow with the facilities."""
        self._curves = {plant: self._curves[plant] for plant in plants if plant in self._curves}
        new = [plant for plant in plants if plant not in self._curves]
        areas = list({(plant.area, plant.source_type) for plant in new} - set(self._areas))
        for area, figures in zip(areas, area_output(areas, self._days), strict=True):
            self._areas[area] = Curve(self._days.start, figures)
        metered = dict(self._metered([plant.id for plant in new if plant.id]))
        for plant in new:
            area_curve = self._areas[plant.area, plant.source_type]
            self._curves[plant] = PlantCurves(metered.get(plant.id), area_curve)
        return self._curves

    def _find_plants(self, ids: set[int]) -> None:
        for each in Facility.objects.in_bulk(ids - set(self._plants)).values():
            area = facility_area(grid_area=each.grid_area, location=each.location)
            self._plants[each.pk] = SupplyingPlant(
                each.source_type, area, each.pk, each.code, each.name
            )

    def _metered(self, facility_ids: list[int]) -> Iterable[tuple[int, MeteredCurve]]:
        months = FacilityMonth.objects.filter(month__gte=self._days.start, month__lt=self._days.end)
        has_meter = months.filter(facility__in=facility_ids).values_list("facility", flat=True)
        for chunk in chunked(has_meter.distinct(), _FACILITIES_A_READ):
            claims = self._claims_on(chunk)
            windows = {window for own in claims.values() for window in own}
            days = span_of([self._days, *(piece for window in windows for piece in window)])
            for pk, figures in zip(chunk, facility_generation(chunk, days), strict=True):
                yield pk, MeteredCurve(days.start, figures, claims[pk])

    def _claims_on(self, facility_ids: Collection[int]) -> dict[int, Counter[Window]]:
        """All the Wh allocated from each facility, by window, whoever holds them or has a load."""
        lots = _with_plant(AllocatedLot.objects.filter(allocation__in=list(self._years)))
        sources = {
            pk: rest
            for pk, *rest in lots.filter(plant__in=facility_ids).values_list(
                "pk", "lot", "plant", "allocation"
            )
        }
        suspended = Suspension.objects.exclude(contract=None).values("contract")
        claims: dict[int, Counter[Window]] = defaultdict(Counter)
        for chunk in chunked(sources, 5_000):
            rows = (
                AllocationLine.objects.filter(source__in=chunk, contract__is_void=False)
                .annotate(alone=Case(When(contract__in=suspended, then=F("contract"))))
                .values_list("source", "alone", *(f"contract__{name}" for name in WINDOW_FIELDS))
                .annotate(total=Sum("kwh"))
                .order_by()
            )
            for source, *facts, kwh in rows:
                lot, plant, allocation = sources[source]
                window = self._windows.of(self._years[allocation], *facts)
                if (
                    window
                    and window[0].start < self._days.end
                    and self._days.start < window[-1].end
                ):
                    claims[plant][window] += self._held_wh(lot, kwh)
        return claims

    def _held_wh(self, lot_id: int, kwh: int) -> int:
        lot = self._recalled.get(lot_id)
        return (lot.still_held(kwh) if lot else kwh) * WH_A_KWH


class TriedPlants(YearPlants):
    """Gives contracts a mix in place of their allocations. Only they claim its facility."""

    def __init__(
        self, year: int, mix: Mix, contracts: Sequence[ScoredContract], usage_wh: Mapping[int, int]
    ) -> None:
        super().__init__(year)
        self._mix, self._contracts, self._usage_wh = mix, contracts, usage_wh
        self._find_plants({mix.facility})

    def given_to(self, contracts: Sequence[ScoredContract]) -> dict[int, list[PlantWh]]:
        return {contract.id: self._tried(contract) for contract in contracts}

    def _tried(self, contract: ScoredContract) -> list[PlantWh]:
        mix, usage_wh = self._mix, self._usage_wh.get(contract.id, 0)
        shares = [
            (self._plants.get(mix.facility), mix.facility_percent),
            *(
                (SupplyingPlant(kind, mix.area or contract.area), share)
                for kind, share in mix.percents
            ),
        ]
        return [PlantWh(plant, wh) for plant, share in shares if (wh := usage_wh * share // 100)]

    def _claims_on(self, facility_ids: Collection[int]) -> dict[int, Counter[Window]]:
        claims: Counter[Window] = Counter()
        for each in self._contracts:
            claims[each.window] += (
                self._usage_wh.get(each.id, 0) * self._mix.facility_percent // 100
            )
        return {self._mix.facility: claims}


def _with_plant(lots: QuerySet[AllocatedLot]) -> QuerySet[Any]:
    """Adds `plant`: the id of the facility that the allocation named, if its kWh can match."""
    named = Facility.objects.filter(code=OuterRef("facility_code")).order_by().values("pk")
    # The lot's own facility stands in where the code has been corrected since.
    facility = Coalesce(Subquery(named), F("lot__facility"), output_field=Facility._meta.pk)
    can_match = When(kind__in=RENEWABLE_KINDS, facility_code__gt="", then=facility)
    return lots.annotate(plant=Case(can_match))
