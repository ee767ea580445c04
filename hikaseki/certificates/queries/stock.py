"""What a holder has for a year, and what its contracts already hold."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, QuerySet

from hikaseki.certificates.models import AllocatedLot, Allocation, Lot
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.queries.demand import CHUNK
from hikaseki.certificates.rules._co_firing import Stated
from hikaseki.certificates.rules._groups_and_pools import Holdings, Splits, Stock
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules.promises import Promise, Traits
from hikaseki.contracts.models import Holder
from hikaseki.contracts.rules.places import prefecture_of
from hikaseki.core._numpy import integers, np
from hikaseki.core._packed import columns_of


class LotFacts(NamedTuple):
    """The fields of an `AllocatedLot` that are copied from the lot."""

    lot_id: int
    number: str
    kind: str
    facility_code: str
    facility_name: str
    source_type: str
    location: str
    commissioned_on: date | None
    uses_outside_resources: bool
    lot_kwh: int
    lot_co2_tonnes: Decimal | None
    co_firing: str = Stated.UNKNOWN.value

    @property
    def traits(self) -> Traits:
        return Traits(
            self.kind,
            self.facility_code,
            self.source_type,
            prefecture_of(self.location) or "",
            self.commissioned_on.year if self.commissioned_on else None,
            self.uses_outside_resources,
            self.co_firing,
        )

    @property
    def as_told(self) -> str:
        """What a customer learns of it. Its size shows only through a credit's CO2 per kWh."""
        co2 = f"{self.lot_co2_tonnes:.3f}/{self.lot_kwh}" if self.lot_co2_tonnes else ""
        return repr((*map(str, self[1:9]), co2))


class Inventory(NamedTuple):
    # In the same order, by certificate number.
    stock: list[Stock]
    facts: list[LotFacts]


def lots_for(*, holder: Holder, year: int) -> QuerySet[Lot]:
    return Lot.objects.filter(Q(year=year) | Q(year=None), holder=holder)


def inventory(
    *,
    holder: Holder,
    year: int,
    as_of: date,
    current: Allocation | None,
    made_on: date | None = None,
) -> Inventory:
    """The lots that a year may use or has used, with what a new version would free of `current`."""
    own_use = dict(current.lots.values_list("lot", "kwh")) if current else {}
    uses = AllocatedLot.objects.filter(allocation__holder=holder, allocation__year=year)
    ever_used = set(uses.exclude(allocation__confirmed_on=None).values_list("lot", flat=True))
    facility = ("code", "name", "source_type", "location")
    rows = lots_for(holder=holder, year=year).values_list(
        *("number", "pk", "kind", "kwh", UNUSED_KWH, "acquired_on", "expires_on"),
        *("co2_tonnes", "facility__commissioned_on", "facility__uses_outside_resources"),
        *(f"facility__{name}" for name in facility),
        *("facility__co_firing", "recalled_kwh"),
    )
    found, other_day, unknown = Inventory([], []), made_on or as_of, Stated.UNKNOWN.value
    for row in sorted(rows):
        number, pk, kind, kwh, unused, acquired_on, expires_on, co2, built, outside = row[:10]
        last_day = expires_on or date.max
        is_open = acquired_on <= as_of <= last_day or acquired_on <= other_day <= last_day
        if is_open or pk in ever_used:
            code, name, source, location, co_firing, recalled = row[10:]
            plant = (code or "", name or "", source or "", location or "", built, bool(outside))
            facts = LotFacts(pk, number, kind, *plant, kwh, co2, co_firing or unknown)
            usable = unused + max(own_use.get(pk, 0) - recalled, 0)
            found.stock.append(Stock(number, facts.traits, usable, expires_on, is_open))
            found.facts.append(facts)
    return found


def holdings(*, allocation: Allocation | None, facts: list[LotFacts]) -> Holdings:
    return defaultdict(list, _held_lots(allocation, facts).rows)


def _held_lots(allocation: Allocation | None, facts: list[LotFacts]) -> LotTable:
    if allocation is None:
        return LotTable.of({})
    place_of = {each.lot_id: place for place, each in enumerate(facts)}
    sources, lots = columns_of(allocation.lots.values_list("pk", "lot"))
    places = integers([place_of.get(lot, -1) for lot in lots.tolist()])
    lines = columns_of(allocation.lines.values_list("contract", "source", "kwh"))
    lines[1] = places[sources.searchsorted(lines[1])]
    lines = lines[:, lines[1] >= 0]
    return LotTable(lines[:, np.lexsort(lines[:0:-1])])


def splits(*, allocation: Allocation | None, facts: list[LotFacts]) -> Splits:
    found: dict[tuple[int, Promise], list[tuple[int, int]]] = defaultdict(list)
    if allocation:
        place_of = {each.lot_id: place for place, each in enumerate(facts)}
        promises = {
            each.number: Promise.from_json(each.promise) for each in allocation.groups.all()
        }
        rows = allocation.coverages.filter(split__isnull=False).values_list("contract", "split")
        for contract, split in rows.iterator(CHUNK):
            for group, lot, kwh in split or ():
                if lot in place_of:
                    found[contract, promises[group]].append((place_of[lot], kwh))
    return found
