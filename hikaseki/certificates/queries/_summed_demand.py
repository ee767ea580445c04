"""A year's billed demand from sums that are already stored, rather than from every charge."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from hikaseki.billing.models import Charge
from hikaseki.certificates.models import Allocation
from hikaseki.certificates.queries.demand import (
    _NO_DESIGNATIONS,
    CHUNK,
    Part,
    Promises,
    _in_columns,
    _in_order,
    _Parts,
    _totals,
)
from hikaseki.certificates.queries.freshness import _has_same_plans
from hikaseki.certificates.queries.volumes import billed_volumes
from hikaseki.certificates.rules._groups_and_pools import Group
from hikaseki.certificates.rules.promises import Promise
from hikaseki.core._numpy import np
from hikaseki.core._packed import columns_of
from hikaseki.core.bulk import chunked


def charged_since(version: Allocation | None) -> set[int] | None:
    """The contracts whose green kWh may differ from those that it records, or None if any may."""
    if not (version and _has_same_plans(version)):
        return None
    charges = Charge.objects.filter(
        run__gt=version.last_check.billing_run,
        plan_year=version.year,
        plan__in=list(version.holder.plans.values_list("pk", flat=True)),
    )
    # Past this many, it is quicker to add up everything.
    most = max(version.contract_count, CHUNK)
    contracts = list(charges.values_list("contract", flat=True)[:most])
    return set(contracts) if len(contracts) < most else None


class SummedPromises(Promises):
    def billed_in_columns(
        self,
        version: Allocation | None,
        charged: Collection[int] | None,
        *,
        through_run: int | None = None,
    ) -> list[_Parts]:
        """As `billed`, adding up only the contracts that were `charged_since` any version."""
        charges = self._charges(through_run)
        if version is None or charged is None:
            totals = columns_of(_totals(charges))
        else:
            recorded = columns_of(version.coverages.values_list("contract", "plan", "green_kwh"))
            anew = (_totals(charges.filter(contract__among=ids)) for ids in chunked(charged, CHUNK))
            others = recorded[:, ~np.isin(recorded[0], list(charged))]
            totals = np.hstack([others, *map(columns_of, anew)])
        designates = np.isin(totals[0], list(self._versions))
        rest = totals[:, ~designates & (totals[2] > 0)]
        plain = (
            _Parts(plan, self._promise(plan, _NO_DESIGNATIONS), *rest[::2, rest[1] == plan])
            for plan in np.unique(rest[1]).tolist()
        )
        return [*plain, *_in_columns(self._parts(totals.T[designates].tolist(), charges))]

    def billed_in_all(self) -> Iterator[Part]:
        """As `billed`, but a plan's contracts that designate nothing are one, whose id is 0."""
        volumes, charges = billed_volumes(), self._charges(None)
        rest = {plan: volumes[plan, self.year].green_kwh for plan in self._tiers}
        for ids in chunked(self._versions, CHUNK):
            for part in self._parts(_totals(charges.filter(contract__among=ids)), charges):
                rest[part.plan] -= part.kwh
                yield part
        yield from self._parts(((0, plan, kwh) for plan, kwh in rest.items()), charges)


def as_wholes(parts: Iterable[_Parts]) -> list[Group]:
    """Groups of one member each. Where nothing is held, they take the real ones' lots."""
    kwh_of: Counter[tuple[int, Promise]] = Counter()
    for plan, promise, _contracts, kwh in parts:
        kwh_of[plan, promise] += int(kwh.sum())
    return [
        Group(promise, [number], [kwh_of[plan, promise]], plan)
        for number, (plan, promise) in enumerate(_in_order(kwh_of))
    ]
