"""A holder's year in full: demand, forecast, stock, what to buy, and what each plan earns.

It reads every contract, so for a large holder it is worked out by a job rather than by a page.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.db.models import Sum

from hikaseki.certificates.models import Facility
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.queries._commitments import holdings_at_expiry
from hikaseki.certificates.queries._summed_demand import SummedPromises, as_wholes, charged_since
from hikaseki.certificates.queries.allocations import current_allocation
from hikaseki.certificates.queries.demand import _grouped, _in_columns, _Parts
from hikaseki.certificates.queries.forecast import forecast
from hikaseki.certificates.queries.prices import Margin, Purchase, margins, priced
from hikaseki.certificates.queries.status import EXPIRY_WARNING
from hikaseki.certificates.queries.stock import Inventory, _held_lots, inventory, lots_for
from hikaseki.certificates.rules._groups_and_pools import Group
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules._reallocation import keepable
from hikaseki.certificates.rules.forecast import Method
from hikaseki.certificates.rules.promises import Requirement, Traits
from hikaseki.certificates.rules.purchase import least_purchase, wanted_by
from hikaseki.certificates.rules.solver import Solution, _solve, solve
from hikaseki.contracts.models import Holder
from hikaseki.core._read_once import one_report
from hikaseki.core._scoping import seeing_as


@dataclass(frozen=True)
class PromiseRow:
    """The demand for one kind of certificate, and how much of it stock cannot meet."""

    requirement: Requirement
    billed_kwh: int
    forecast_kwh: int
    gap_so_far_kwh: int
    gap_kwh: int

    @property
    def year_kwh(self) -> int:
        return self.billed_kwh + self.forecast_kwh

    @property
    def stock_kwh(self) -> int:
        return self.year_kwh - self.gap_kwh


@dataclass(frozen=True)
class Position:
    as_of: date
    rows: list[PromiseRow]
    # The method, its kWh, and how many contracts needed it.
    methods: list[tuple[Method, int, int]]
    stock_by_kind: dict[str, int]
    not_yet_acquired_kwh: int
    # For the whole year, forecast included.
    purchases: list[Purchase]
    margins: list[Margin]
    # Lots that expire soon and that even the forecast leaves unused: day, id, number and kWh.
    expiring: list[tuple[date, int, str, int]]

    @property
    def billed_kwh(self) -> int:
        return sum(row.billed_kwh for row in self.rows)

    @property
    def forecast_kwh(self) -> int:
        return sum(row.forecast_kwh for row in self.rows)

    @property
    def stock_kwh(self) -> int:
        return sum(self.stock_by_kind.values())

    @property
    def gap_kwh(self) -> int:
        return sum(row.gap_kwh for row in self.rows)

    @property
    def purchase_sen(self) -> int | None:
        costs = [purchase.cost_sen for purchase in self.purchases]
        return None if None in costs else sum(filter(None, costs))


class _YearInputs:
    """What a position is worked out from: demand billed and forecast, and lots free and held."""

    def __init__(self, holder: Holder, year: int, as_of: date, *, by_contract: bool) -> None:
        promises = SummedPromises(holder=holder, year=year)
        current = current_allocation(holder=holder, year=year)
        # What contracts hold decides which lots their group takes.
        self._holder, self._by_contract = holder, by_contract or current is not None
        if self._by_contract:
            self.billed = promises.billed_in_columns(current, charged_since(current))
        else:
            self.billed = _in_columns(promises.billed_in_all())
        self.forecast = forecast(holder=holder, promises=promises)
        self.groups = self.groups_of(self.billed + _in_columns(self.forecast.parts))
        self.lots = inventory(holder=holder, year=year, as_of=as_of, current=current)
        held = _held_lots(current, self.lots.facts)
        at_expiry = holdings_at_expiry(current, lots=self.lots, as_of=as_of)
        self.held = LotTable.of(keepable(self.groups, self.lots.stock, held, at_expiry))

    def groups_of(self, parts: Iterable[_Parts]) -> list[Group]:
        return _grouped(parts, self._holder).groups if self._by_contract else as_wholes(parts)


@one_report()
def position(*, holder: Holder, year: int, as_of: date) -> Position:
    inputs = _YearInputs(holder, year, as_of, by_contract=False)
    stock = inputs.lots.stock
    so_far = inputs.groups_of(inputs.billed) if inputs.forecast.parts else inputs.groups
    wanted, gap = billed, gap_so_far = _wanted_and_gap(so_far, inputs)
    solution = _solve(so_far, stock, inputs.held, {})
    by_plan = margins(year=year, as_of=as_of, groups=so_far, solution=solution, lots=inputs.lots)
    if inputs.forecast.parts:
        wanted, gap = _wanted_and_gap(inputs.groups, inputs)
        solution = _solve(inputs.groups, stock, inputs.held, {})
    stock_by_kind: Counter[str] = Counter()
    kept = Counter(inputs.held.kwh_by_lot())
    for place, each in enumerate(stock):
        stock_by_kind[each.traits.kind] += each.kwh if each.is_open else kept[place]
    coming = lots_for(holder=holder, year=year).filter(acquired_on__gt=as_of)
    return Position(
        as_of=as_of,
        rows=[
            PromiseRow(
                each, billed[each], kwh - billed[each], gap_so_far.get(each, 0), gap.get(each, 0)
            )
            for each, kwh in wanted.most_common()
        ],
        methods=[
            (method, inputs.forecast.kwh_by_method[method], count)
            for method in Method
            if (count := inputs.forecast.contracts_by_method[method])
        ],
        stock_by_kind=dict(sorted((+stock_by_kind).items())),
        not_yet_acquired_kwh=coming.aggregate(total=Sum(UNUSED_KWH, default=0))["total"],
        purchases=priced(gap, year=year, as_of=as_of),
        margins=by_plan,
        expiring=sorted(_expiring(inputs.lots, solution, as_of)),
    )


@seeing_as(None)
def forecast_shortfalls(*, holder: Holder, year: int, as_of: date) -> dict[int, int]:
    """By contract id, the kWh left uncovered at the year's end if nothing more were bought."""
    inputs = _YearInputs(holder, year, as_of, by_contract=True)
    short: Counter[int] = Counter()
    for group in inputs.groups:
        short.update(dict(zip(group.contracts, group.kwh, strict=True)))
    for contract, shares in solve(
        inputs.groups, inputs.lots.stock, inputs.held
    ).by_contract.items():
        short[contract] -= sum(kwh for _lot, _standing, kwh in shares)
    return dict(+short)


def _wanted_and_gap(
    groups: Sequence[Group], inputs: _YearInputs
) -> tuple[Counter[Requirement], dict[Requirement, int]]:
    groups = list(_without_hopeless_names(groups))
    wanted: Counter[Requirement] = Counter()
    for group in groups:
        wanted[wanted_by(group.promise)] += sum(group.kwh)
    return wanted, least_purchase(groups, inputs.lots.stock, inputs.held)


def _without_hopeless_names(groups: Sequence[Group]) -> Iterator[Group]:
    """Nobody can buy a named facility's certificates if it fails the contract's own conditions."""
    codes = {group.promise.named.facility_code for group in groups if group.promise.named}
    facilities = Facility.objects.in_bulk(codes, field_name="code")
    for group in groups:
        named = group.promise.named
        if named and (known := facilities.get(named.facility_code)):
            built = known.commissioned_on.year if known.commissioned_on else None
            facts = (known.source_type, known.prefecture, built, known.uses_outside_resources)
            lots = (Traits(kind, known.code, *facts, known.co_firing) for kind in named.kinds)
            if not any(map(named.accepts, lots)):
                group = replace(group, promise=group.promise._replace(named=None))
        yield group


def _expiring(
    lots: Inventory, solution: Solution, as_of: date
) -> Iterator[tuple[date, int, str, int]]:
    unused = [lot.kwh for lot in lots.stock]
    for place, kwh in LotTable.of(solution.by_contract).kwh_by_lot().items():
        unused[place] -= kwh
    for lot, facts, kwh in zip(lots.stock, lots.facts, unused, strict=True):
        if kwh and lot.is_open and lot.expires_on and lot.expires_on <= as_of + EXPIRY_WARNING:
            yield lot.expires_on, facts.lot_id, lot.number, kwh
