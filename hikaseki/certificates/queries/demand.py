"""Each contract's green kWh for a year, by the promise under which it was billed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import Max, Q, QuerySet, Sum, Window
from django.db.models.functions import Collate, RowNumber

from hikaseki.billing.models import BillingRun, Charge
from hikaseki.certificates.rules._groups_and_pools import Group
from hikaseki.certificates.rules.promises import Designations, PlanTiers, Promise, promise_of
from hikaseki.contracts.models import Contract, ContractTerms, Holder, Plan
from hikaseki.core._numpy import Integers, integers, np
from hikaseki.core._packed import columns_of
from hikaseki.core._read_once import read_once
from hikaseki.core.bulk import chunked

CHUNK = 10_000
_DESIGNATES = (
    Q(non_fit_only=True)
    | Q(excludes_co_firing=True)
    | Q(max_facility_age__isnull=False)
    | ~Q(facility_code="", source_type="", prefecture="")
)


class Part(NamedTuple):
    contract: int
    plan: int
    promise: Promise
    kwh: int


class _Parts(NamedTuple):
    """Any number of parts with one plan and promise."""

    plan: int
    promise: Promise
    contracts: Integers
    kwh: Integers


def last_closed_run() -> int:
    """The id of the last closed run. Charges up to it are final, as runs open one at a time."""
    return int(BillingRun.objects.filter(is_open=False).aggregate(pk=Max("pk", default=0))["pk"])


@read_once
def tiers_by_plan(holder: Holder) -> dict[int, PlanTiers]:
    plans = Plan.objects.filter(holder=holder).values_list(
        "pk",
        "promised_class",
        "substitute_class",
        "last_resort_class",
        "local_prefecture",
        "takes_designations",
    )
    return {row[0]: PlanTiers(*row[1:]) for row in plans}


class Promises:
    """What a holder's contracts, or only some of them, were promised on any day of a year."""

    def __init__(self, *, holder: Holder, year: int, only: Collection[int] | None = None) -> None:
        self.year = year
        self._tiers = tiers_by_plan(holder)
        self._promise = cache(lambda plan, asked: promise_of(self._tiers[plan], asked, year))
        self._scope: dict[str, Any] = {"contract__plan__in": list(self._tiers)}
        if only is not None:
            self._scope["contract__in"] = only
        designating = ContractTerms.objects.filter(
            _DESIGNATES, contract__plan__takes_designations=True, **self._scope
        )
        terms = ContractTerms.objects.filter(contract__in=designating.values("contract"))
        self._versions: dict[int, list[tuple[date, Designations]]] = defaultdict(list)
        rows = terms.values_list("contract", "starts_on", *Designations._fields)
        # Not by a cursor, for which PostgreSQL may choose a join of quadratic cost.
        for contract, starts_on, *values in rows:
            versions, designations = self._versions[contract], Designations(*values)
            if not versions or versions[-1][1] != designations:
                versions.append((starts_on, designations))
        # The contracts whose promise depends on the day.
        self.changing = {pk for pk, versions in self._versions.items() if len(versions) > 1}

    def on(self, day: date, *, contract: int, plan: int) -> Promise:
        in_force = _NO_DESIGNATIONS
        for place, (starts_on, designations) in enumerate(self._versions.get(contract, ())):
            if place == 0 or starts_on <= day:
                in_force = designations
        return self._promise(plan, in_force)

    def billed(self, *, through_run: int | None = None) -> Iterator[Part]:
        """The green kWh billed, net of reversals: a part for each contract and promise."""
        charges = self._charges(through_run)
        return self._parts(_totals(charges).iterator(CHUNK), charges)

    def _charges(self, through_run: int | None) -> QuerySet[Charge]:
        charges: QuerySet[Charge] = Charge.objects.filter(plan_year=self.year, **self._scope)
        return charges if through_run is None else charges.filter(run__lte=through_run)

    def _parts(
        self, totals: Iterable[tuple[int, int, int]], charges: QuerySet[Charge]
    ) -> Iterator[Part]:
        """From each contract's id, plan and kWh. Charges are read only if designations change."""
        usual = {plan: self._promise(plan, _NO_DESIGNATIONS) for plan in self._tiers}
        changing = []
        for contract, plan, kwh in totals:
            if contract in self.changing:
                changing.append(contract)
            elif kwh > 0 and contract in self._versions:
                yield Part(contract, plan, self.on(date.min, contract=contract, plan=plan), kwh)
            elif kwh > 0:
                yield Part(contract, plan, usual[plan], kwh)
        for chunk in chunked(changing, CHUNK):
            parts: Counter[tuple[int, int, Promise]] = Counter()
            rows = charges.filter(contract__in=chunk)
            for contract, plan, day, kwh in rows.values_list(
                "contract", "plan", "first_day", "green_kwh"
            ):
                parts[contract, plan, self.on(day, contract=contract, plan=plan)] += kwh
            yield from (Part(*key, kwh) for key, kwh in parts.items() if kwh > 0)


_NO_DESIGNATIONS = Designations()


def _totals(charges: QuerySet[Charge]) -> QuerySet[Charge, tuple[int, int, int]]:
    return charges.values_list("contract", "plan").annotate(kwh=Sum("green_kwh"))


class Demand(NamedTuple):
    groups: list[Group]
    customer_of: dict[int, int]


def grouped(parts: Iterable[Part], *, holder: Holder) -> Demand:
    """Groups demand by plan and promise, in an order that the order of entry cannot change."""
    return _grouped(_in_columns(parts), holder)


def _in_columns(parts: Iterable[Part]) -> list[_Parts]:
    rows: dict[tuple[int, Promise], list[tuple[int, int]]] = defaultdict(list)
    # A promise is slow to hash, and neighbours mostly have the same.
    for key, alike in groupby(parts, itemgetter(1, 2)):
        rows[key] += map(itemgetter(0, 3), alike)
    return [_Parts(*key, *integers(own).T) for key, own in rows.items()]


def _grouped(parts: Iterable[_Parts], holder: Holder) -> Demand:
    alike: dict[tuple[int, Promise], list[_Parts]] = defaultdict(list)
    for each in parts:
        alike[each.plan, each.promise].append(each)
    # By code point, whatever the database's language.
    number = Collate("number", "C" if connection.vendor == "postgresql" else "BINARY")
    ids, customers, ranks = columns_of(
        Contract.objects.filter(plan__in=list(tiers_by_plan(holder))).values_list(
            "pk", "customer", Window(RowNumber(), order_by=number)
        )
    )
    groups = []
    for plan, promise in _in_order(alike):
        listed, amounts = np.hstack([each[2:] for each in alike[plan, promise]])
        contracts, places = np.unique(listed, return_inverse=True)
        kwh = np.zeros_like(contracts)
        np.add.at(kwh, places, amounts)
        order = np.lexsort((ranks[ids.searchsorted(contracts)], -kwh))
        groups.append(Group(promise, contracts[order].tolist(), kwh[order].tolist(), plan))
    return Demand(groups, dict(zip(ids.tolist(), customers.tolist(), strict=True)))


def _in_order(groups: Iterable[tuple[int, Promise]]) -> list[tuple[int, Promise]]:
    plan_codes = dict(Plan.objects.values_list("pk", "code"))
    return sorted(groups, key=lambda key: (plan_codes[key[0]], repr(key[1])))
