"""Why an allocation's figures for one contract cannot be called final.

`freshness` asks that of a whole allocation. Letters and money wait contract by contract.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from django.db.models import Q, Sum

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._unbilled import UnbilledYear, unbilled_years
from hikaseki.billing.queries.gaps import EDGE
from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.models import Allocation, AllocationCheck, Lot
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.queries import freshness
from hikaseki.certificates.queries._commitments import unpaid_shortfalls
from hikaseki.certificates.queries.stock import LotFacts, lots_for
from hikaseki.certificates.rules._co_firing import Stated, is_free_of_coal
from hikaseki.certificates.rules.promises import Promise
from hikaseki.certificates.rules.vocabulary import Tier
from hikaseki.contracts.models import Contract
from hikaseki.contracts.rules.metering import plan_year_period
from hikaseki.contracts.rules.vocabulary import YearRule
from hikaseki.core.periods import Period


@dataclass
class ContractDoubts:
    # Each with the days whose kWh the allocation lacks on that account, if any.
    days: dict[Doubt, list[Period]] = field(default_factory=dict)
    # What billing would add to the allocated green kWh, or take from them.
    kwh_change: int = 0
    # Also true if only a price differs, which matters to a settlement and to no yearly notice.
    has_unbilled_lines: bool = False


def first_doubt(doubts: Iterable[Doubt]) -> Doubt | None:
    """The one to deal with first."""
    return min(doubts, key=list(Doubt).index, default=None)


def doubts_about(
    *, allocation: Allocation, contracts: Collection[Contract], as_of: date
) -> dict[int, ContractDoubts]:
    """For one chunk of the holder's contracts, loaded with their plans and sites, by id."""
    ids = {contract.pk for contract in contracts}
    unbilled = unbilled_years(contracts=contracts, year=allocation.year)
    billed_since = _billed_since(allocation, ids)
    by_doubt = {
        Doubt.CHANGED_KWH: freshness._differing_contracts(allocation=allocation, contracts=ids),
        **_with_changed_lots(allocation, ids),
        Doubt.FREE_STOCK: _short_beside_free_stock(allocation, ids, as_of),
    }
    found = {}
    for contract in contracts:
        own, billed = unbilled[contract.pk], billed_since[contract.pk]
        to_bill: Counter[Period] = Counter()
        for line in own.lines:
            to_bill[Period.inclusive(line.first_day, line.last_day)] += line.green_kwh
        lacking = {
            Doubt.MISSING_READING: list(_unread_days(contract, allocation.year, own)),
            Doubt.HELD_READING: own.held,
            Doubt.UNBILLED: [days for days, kwh in to_bill.items() if kwh],
        }
        days = {doubt: periods for doubt, periods in lacking.items() if periods}
        days |= {doubt: [] for doubt, concerned in by_doubt.items() if contract.pk in concerned}
        if Doubt.CHANGED_KWH in days:
            days[Doubt.CHANGED_KWH] = [period for period, kwh in billed.items() if kwh]
        found[contract.pk] = ContractDoubts(days, billed.total() + to_bill.total(), bool(own.lines))
    return found


def _unread_days(contract: Contract, year: int, unbilled: UnbilledYear) -> Iterator[Period]:
    whole = plan_year_period(YearRule(contract.plan.year_rule), year, contract.site.metering_days)
    days = whole.overlap(contract.period)
    for gap in days.without_any(unbilled.accounted_for) if days else ():
        # Reading dates drift, so a few days at either end of a year may belong to its neighbour.
        at_an_end = gap.start == whole.start or gap.end == whole.end
        if not (at_an_end and gap.days <= EDGE.days and gap != days):
            yield gap


def _billed_since(allocation: Allocation, ids: set[int]) -> dict[int, Counter[Period]]:
    """The green kWh of the runs that the allocation is not known to agree with."""
    agreed = AllocationCheck.objects.filter(allocation=allocation).values("billing_run")
    charges = Charge.objects.filter(contract__in=ids, plan_year=allocation.year).exclude(
        run__lte=agreed
    )
    billed: dict[int, Counter[Period]] = defaultdict(Counter)
    for contract_id, first_day, last_day, kwh in charges.values_list(
        "contract", "first_day", "last_day"
    ).annotate(Sum("green_kwh")):
        billed[contract_id][Period.inclusive(first_day, last_day)] = kwh
    return billed


def _with_changed_lots(allocation: Allocation, ids: set[int]) -> dict[Doubt, set[int]]:
    lines = list(allocation.lines.filter(contract__in=ids).values_list("contract", "source"))
    sources = allocation.lots.filter(pk__in={source for _contract, source in lines})
    doubt_of, may_burn_coal = {}, []
    for source in sources.select_related("lot__facility"):
        as_allocated = LotFacts(*(getattr(source, name) for name in LotFacts._fields))
        if source.lot.recalled_kwh:
            doubt_of[source.pk] = Doubt.WITHDRAWN_LOT
        elif _facts_of(source.lot).as_told != as_allocated.as_told:
            doubt_of[source.pk] = Doubt.CHANGED_LOT
        elif (now := _facts_of(source.lot)).co_firing != source.co_firing and not is_free_of_coal(
            now.source_type, now.co_firing
        ):
            may_burn_coal.append(source.pk)
    concerned = defaultdict(set)
    for contract, source_id in lines:
        if source_id in doubt_of:
            concerned[doubt_of[source_id]].add(contract)
    if may_burn_coal:
        concerned[Doubt.CHANGED_LOT] |= _promised_no_coal(allocation, ids, may_burn_coal)
    return concerned


def _promised_no_coal(allocation: Allocation, ids: set[int], sources: list[int]) -> set[int]:
    """Those that exclude co-firing all year, and hold some of these lots as promised."""
    excluding = {
        str(group.number)
        for group in allocation.groups.all()
        if Promise.from_json(group.promise).promised.excludes_co_firing
    }
    lines = allocation.lines.filter(contract__in=ids, source__in=sources, tier=Tier.PROMISED)
    holders = allocation.coverages.filter(contract__in=lines.values("contract"))
    return {
        pk for pk, demand in holders.values_list("contract", "demand") if {*demand} <= excluding
    }


def _short_beside_free_stock(allocation: Allocation, ids: set[int], as_of: date) -> set[int]:
    if not (allocation.is_current and allocation.shortfall_kwh):
        return set()
    unpaid = unpaid_shortfalls(allocation).filter(contract__in=ids)
    short = dict(unpaid.values_list("contract", "demand"))
    free = (
        lots_for(holder=allocation.holder, year=allocation.year)
        .alias(unused=UNUSED_KWH)
        .filter(Q(expires_on=None) | Q(expires_on__gte=as_of), acquired_on__lte=as_of, unused__gt=0)
    )
    traits = {_facts_of(lot).traits for lot in free.select_related("facility")} if short else ()
    # Otherwise allocating again would change nothing, and the wait would never end.
    if not (traits and freshness.out_of_date_reasons(allocation=allocation, as_of=as_of)):
        return set()
    groups = allocation.groups.filter(number__in={n for each in short.values() for n in each})
    served = {
        str(group.number)
        for group in groups
        if any(Promise.from_json(group.promise).standing_of(lot) is not None for lot in traits)
    }
    return {contract for contract, demand in short.items() if served.intersection(demand)}


def _facts_of(lot: Lot) -> LotFacts:
    names = ("code", "name", "source_type", "location")
    code, name, source_type, location = (getattr(lot.facility, each, "") for each in names)
    return LotFacts(
        *(lot.pk, lot.number, lot.kind, code, name, source_type, location),
        getattr(lot.facility, "commissioned_on", None),
        getattr(lot.facility, "uses_outside_resources", False),
        *(lot.kwh, lot.co2_tonnes),
        getattr(lot.facility, "co_firing", Stated.UNKNOWN.value),
    )
