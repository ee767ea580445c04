"""Allocation: match groups with pools, share each tier within a group, then hand out lots."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import add, sub

from hikaseki.certificates.rules._groups_and_pools import (
    Group,
    Holdings,
    Pool,
    Splits,
    Stock,
    in_several_groups,
    make_pools,
)
from hikaseki.certificates.rules.apportion import apportion
from hikaseki.certificates.rules.keeping import Held, Keeping
from hikaseki.certificates.rules.promises import Promise, Standing

# A lot's place in the stock, its `Standing` for the contract, and kWh. A lot may come twice.
Share = tuple[int, int, int]


@dataclass(frozen=True)
class Solution:
    by_contract: dict[int, list[Share]]
    # kWh in each `Standing`.
    by_group: list[list[int]]
    splits: Splits = field(default_factory=dict)


def solve(
    groups: Sequence[Group],
    stock: Sequence[Stock],
    holdings: Holdings,
    splits: Splits | None = None,
) -> Solution:
    # OR-Tools is slow to load, and most processes never allocate.
    from hikaseki.certificates.rules.matching import best_matching

    pools = make_pools(stock, (group.promise for group in groups))
    keeping = Keeping(groups, pools, holdings, splits or {})
    matching = best_matching(groups, pools, keeping.claims)
    keeping.settle(matching.kept)

    shelf = _Shelf(stock, pools, in_several_groups(groups))
    sharings = [
        _Sharing(group, taken, held, shelf)
        for group, taken, held in zip(groups, matching.taken, keeping.held, strict=True)
    ]
    # Each step ends for all groups before the next, or one would take what another could keep.
    for step in (_Sharing.keep, _Sharing.top_up, _Sharing.fill):
        for sharing in sharings:
            step(sharing)
    return Solution(dict(shelf.given), [sharing.totals for sharing in sharings], dict(shelf.splits))


def _kwh_by_plan(solution: Solution, plan_of: Mapping[int, int]) -> dict[int, Counter[int]]:
    """Each plan's kWh of each lot."""
    # A Counter takes three times as long to add to.
    used: dict[int, dict[int, int]] = defaultdict(dict)
    for contract, shares in solution.by_contract.items():
        of_plan = used[plan_of[contract]]
        for lot, _standing, kwh in shares:
            of_plan[lot] = of_plan.get(lot, 0) + kwh
    return defaultdict(Counter, {plan: Counter(lots) for plan, lots in used.items()})


class _Shelf:
    def __init__(self, stock: Sequence[Stock], pools: Sequence[Pool], split: set[int]) -> None:
        self.pools, self.split = pools, split
        self.splits: dict[tuple[int, Promise], list[tuple[int, int]]] = defaultdict(list)
        self.free = [lot.kwh for lot in stock]
        self.given: dict[int, list[Share]] = defaultdict(list)
        self._unused = [pool.lots[::-1] for pool in pools]

    def next_lot(self, pool: int) -> int:
        lots = self._unused[pool]
        while not self.free[lots[-1]]:
            lots.pop()
        return lots[-1]


class _Sharing:
    """One group's kWh from each pool, on their way to its members."""

    def __init__(
        self, group: Group, taken: Counter[int], held: dict[int, list[Held]], shelf: _Shelf
    ) -> None:
        self._group, self._held, self._shelf = group, held, shelf
        self._budget = defaultdict(int, taken)
        self._standing = {
            pool: int(standing)
            for pool in sorted({*taken, *held})
            if (standing := shelf.pools[pool].standing_for(group.promise)) is not None
        }
        self.totals = [0] * len(Standing)
        for pool, kwh in taken.items():
            self.totals[self._standing[pool]] += kwh
        self._needs: list[list[int]] = []

    def keep(self) -> None:
        closed, reusable = {}, {}
        for pool, held in self._held.items():
            if self._shelf.pools[pool].is_open:
                reusable[pool] = held
            else:
                amounts = [each.kwh for each in held]
                kept = apportion(self._budget[pool], amounts, least=[0] * len(held), most=amounts)
                closed[pool] = [
                    Held(each.member, each.lot, kwh) for each, kwh in zip(held, kept, strict=True)
                ]
        self._needs = self._quotas(fixed=self._by_member(closed))

        def must_shrink(pool: int) -> bool:
            return self._budget[pool] < sum(each.kwh for each in reusable[pool])

        # A member who must give something up gives up what the group is losing anyway.
        in_order = closed | {pool: reusable[pool] for pool in sorted(reusable, key=must_shrink)}
        for pool, held in in_order.items():
            for member, lot, kwh in held:
                self._give(member, pool, lot, kwh)

    def top_up(self) -> None:
        """More of a lot that a member already has brings it no new facility."""
        for pool, held in self._held.items():
            if self._budget[pool]:
                needs = self._needs[self._standing[pool]]
                for member, lot, _ in held:
                    if needs[member]:
                        self._give(member, pool, lot, self._shelf.free[lot])

    def fill(self) -> None:
        shelf = self._shelf
        for standing, needs in enumerate(self._needs):
            member = 0
            for pool in (pool for pool, each in self._standing.items() if each == standing):
                while self._budget[pool]:
                    while not needs[member]:
                        member += 1
                    lot = shelf.next_lot(pool)
                    self._give(member, pool, lot, shelf.free[lot])

    def _give(self, member: int, pool: int, lot: int, most: int) -> None:
        standing = self._standing[pool]
        needs, budget = self._needs[standing], self._budget[pool]
        # Quicker than `min`, and this runs for every line.
        kwh = most if most < budget else budget
        if kwh := kwh if kwh < needs[member] else needs[member]:
            needs[member] -= kwh
            self._budget[pool] = budget - kwh
            shelf, contract = self._shelf, self._group.contracts[member]
            shelf.free[lot] -= kwh
            shelf.given[contract].append((lot, standing, kwh))
            if contract in shelf.split:
                shelf.splits[contract, self._group.promise].append((lot, kwh))

    def _by_member(self, held: dict[int, list[Held]]) -> list[list[int]]:
        kwh_in = [[0] * len(self._group.kwh) for _ in Standing]
        for pool, of_pool in held.items():
            of_standing = kwh_in[self._standing[pool]]
            for member, _, kwh in of_pool:
                of_standing[member] += kwh
        return kwh_in

    def _quotas(self, *, fixed: list[list[int]]) -> list[list[int]]:
        """Each member's kWh in each standing: proportional, but for closed lots that it keeps."""
        weights, totals, before = self._group.kwh, self.totals, self._by_member(self._held)
        room = weights
        for of_standing in fixed:
            room = _minus(room, of_standing)

        def share(total: int, least: list[int], spare: list[int], had: list[int]) -> list[int]:
            return apportion(total, weights, least=least, most=_plus(least, spare), before=had)

        least = _plus(fixed[Standing.NAMED], fixed[Standing.PROMISED])
        had = _plus(before[Standing.NAMED], before[Standing.PROMISED])
        promised = share(totals[Standing.NAMED] + totals[Standing.PROMISED], least, room, had)
        added = _minus(promised, least)
        named = share(totals[Standing.NAMED], fixed[Standing.NAMED], added, before[Standing.NAMED])
        quotas = [named, _minus(promised, named)]
        for standing in (Standing.SUBSTITUTE, Standing.LAST_RESORT):
            room = _minus(room, added)
            quotas.append(share(totals[standing], fixed[standing], room, before[standing]))
            added = _minus(quotas[-1], fixed[standing])
        return quotas


def _plus(one: list[int], other: list[int]) -> list[int]:
    return list(map(add, one, other))


def _minus(one: list[int], other: list[int]) -> list[int]:
    return list(map(sub, one, other))
