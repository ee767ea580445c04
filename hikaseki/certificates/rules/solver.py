"""Allocation: match groups with pools, share each tier within a group, then hand out lots."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from hikaseki.certificates.rules._groups_and_pools import (
    Group,
    Holdings,
    Pool,
    Splits,
    Stock,
    in_several_groups,
    make_pools,
)
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules.apportion import _apportioned
from hikaseki.certificates.rules.keeping import Keeping
from hikaseki.certificates.rules.promises import Promise, Standing
from hikaseki.core._numpy import Integers, integers, np

# A lot's place in the stock, its `Standing` for the contract, and kWh. A lot may come twice.
Share = tuple[int, int, int]


@dataclass(frozen=True)
class Solution:
    by_contract: Mapping[int, list[Share]]
    # kWh in each `Standing`.
    by_group: list[list[int]]
    splits: Splits = field(default_factory=dict)


def solve(
    groups: Sequence[Group],
    stock: Sequence[Stock],
    holdings: Holdings,
    splits: Splits | None = None,
) -> Solution:
    found = _solve(groups, stock, holdings, splits or {})
    return replace(found, by_contract=LotTable.of(found.by_contract).rows)


def _solve(
    groups: Sequence[Group], stock: Sequence[Stock], holdings: Holdings, splits: Splits
) -> Solution:
    """As `solve`, but its shares stay in columns."""
    # OR-Tools is slow to load, and most processes never allocate.
    from hikaseki.certificates.rules.matching import best_matching

    pools = make_pools(stock, (group.promise for group in groups))
    keeping = Keeping(groups, pools, holdings, splits)
    matching = best_matching(groups, pools, keeping.claims)
    keeping.settle(matching.kept)

    shelf = _Shelf(stock, pools, in_several_groups(groups))
    sharings = [
        _Sharing(group, taken, held, shelf)
        for group, taken, held in zip(groups, matching.taken, keeping._held, strict=True)
    ]
    # Each step ends for all groups before the next, or one would take what another could keep.
    for step in (_Sharing.keep, _Sharing.top_up, _Sharing.fill):
        for sharing in sharings:
            step(sharing)
    totals = [sharing.totals for sharing in sharings]
    return Solution(LotTable(np.hstack(shelf.given)), totals, dict(shelf.splits))


def _kwh_by_plan(solution: Solution, groups: Sequence[Group]) -> dict[int, Counter[int]]:
    """Each plan's kWh of each lot."""
    shares = LotTable.of(solution.by_contract)
    members: dict[int, list[int]] = defaultdict(list)
    for group in groups:
        members[group.plan] += group.contracts
    return {plan: Counter(shares.only(ids).kwh_by_lot()) for plan, ids in members.items()}


class _Shelf:
    def __init__(self, stock: Sequence[Stock], pools: Sequence[Pool], split: set[int]) -> None:
        self.pools, self.split = pools, integers(list(split))
        self.splits: dict[tuple[int, Promise], list[tuple[int, int]]] = defaultdict(list)
        self.free = integers([lot.kwh for lot in stock])
        # Blocks of four columns: the contract, and a `Share`.
        self.given = [np.zeros((4, 0), np.int64)]
        self._unused = [pool.lots[::-1] for pool in pools]

    def draw(self, pool: int, kwh: int) -> Iterator[tuple[int, int]]:
        """Takes so many kWh from the pool's next lots."""
        lots = self._unused[pool]
        while kwh:
            if taken := min(kwh, int(self.free[lots[-1]])):
                self.free[lots[-1]] -= taken
                kwh -= taken
                yield lots[-1], taken
            else:
                lots.pop()


class _Sharing:
    """One group's kWh from each pool, on their way to its members.

    `held` has the columns of `Held` for each pool, and other arrays go by member.
    """

    def __init__(
        self, group: Group, taken: Counter[int], held: dict[int, Integers], shelf: _Shelf
    ) -> None:
        self._promise, self._held, self._shelf = group.promise, held, shelf
        self._contracts, self._weights = integers(group.contracts), integers(group.kwh)
        self._budget = defaultdict(int, taken)
        self._standing = {
            pool: int(standing)
            for pool in sorted({*taken, *held})
            if (standing := shelf.pools[pool].standing_for(group.promise)) is not None
        }
        self.totals = [0] * len(Standing)
        for pool, kwh in taken.items():
            self.totals[self._standing[pool]] += kwh
        self._needs: list[Integers] = []

    def keep(self) -> None:
        closed, reusable = {}, {}
        for pool, held in self._held.items():
            if self._shelf.pools[pool].is_open:
                reusable[pool] = held
            else:
                had, none = held[2], np.zeros_like(held[2])
                closed[pool] = np.stack(
                    [*held[:2], _apportioned(self._budget[pool], had, none, had, none)]
                )
        self._needs = self._quotas(fixed=self._by_member(closed))

        def must_shrink(pool: int) -> bool:
            return bool(self._budget[pool] < reusable[pool][2].sum())

        # A member who must give something up gives up what the group is losing anyway.
        in_order = closed | {pool: reusable[pool] for pool in sorted(reusable, key=must_shrink)}
        for pool, (members, lots, had) in in_order.items():
            needs = self._needs[self._standing[pool]]
            kwh = np.clip(needs[members] - _before_each(had, of=members), 0, had)
            kwh = np.clip(self._budget[pool] - (kwh.cumsum() - kwh), 0, kwh)
            np.subtract.at(needs, members, kwh)
            np.subtract.at(self._shelf.free, lots, kwh)
            self._budget[pool] -= int(kwh.sum())
            self._give(self._standing[pool], members, lots, kwh)

    def top_up(self) -> None:
        """More of a lot that a member already has brings it no new facility."""
        free = self._shelf.free
        for pool, held in self._held.items():
            if self._budget[pool]:
                needs = self._needs[self._standing[pool]]
                members, lots = held[:2, (needs[held[0]] > 0) & (free[held[1]] > 0)]
                more = []
                for member, lot in zip(members.tolist(), lots.tolist(), strict=True):
                    more.append(kwh := int(min(free[lot], needs[member], self._budget[pool])))
                    needs[member] -= kwh
                    free[lot] -= kwh
                    self._budget[pool] -= kwh
                self._give(self._standing[pool], members, lots, integers(more))

    def fill(self) -> None:
        """Lays the lots and the members' needs side by side, and cuts wherever either ends."""
        for standing, needs in enumerate(self._needs):
            pools = (pool for pool, each in self._standing.items() if each == standing)
            if drawn := [
                lot for pool in pools for lot in self._shelf.draw(pool, self._budget[pool])
            ]:
                lots, kwh = integers(drawn).T
                members = np.flatnonzero(needs)
                lot_ends, member_ends = kwh.cumsum(), needs[members].cumsum()
                cuts = np.sort(np.concatenate([lot_ends, member_ends]), kind="stable")
                pieces = members[member_ends.searchsorted(cuts)], lots[lot_ends.searchsorted(cuts)]
                self._give(standing, *pieces, np.diff(cuts, prepend=0))

    def _give(self, standing: int, members: Integers, lots: Integers, kwh: Integers) -> None:
        shelf = self._shelf
        shares = np.stack([self._contracts[members], lots, np.full_like(kwh, standing), kwh])
        shelf.given.append(shares := shares[:, kwh > 0])
        if shelf.split.size:
            for contract, lot, _, amount in shares.T[np.isin(shares[0], shelf.split)].tolist():
                shelf.splits[contract, self._promise].append((lot, amount))

    def _by_member(self, held: dict[int, Integers]) -> Integers:
        kwh_in = np.zeros((len(Standing), len(self._weights)), np.int64)
        for pool, (members, _lots, kwh) in held.items():
            np.add.at(kwh_in[self._standing[pool]], members, kwh)
        return kwh_in

    def _quotas(self, *, fixed: Integers) -> list[Integers]:
        """Each member's kWh in each standing: proportional, but for closed lots that it keeps."""
        weights, totals, before = self._weights, self.totals, self._by_member(self._held)
        room = weights - fixed.sum(axis=0)

        def share(total: int, least: Integers, spare: Integers, had: Integers) -> Integers:
            return _apportioned(total, weights, least, least + spare, had)

        least = fixed[Standing.NAMED] + fixed[Standing.PROMISED]
        had = before[Standing.NAMED] + before[Standing.PROMISED]
        promised = share(totals[Standing.NAMED] + totals[Standing.PROMISED], least, room, had)
        added = promised - least
        named = share(totals[Standing.NAMED], fixed[Standing.NAMED], added, before[Standing.NAMED])
        quotas = [named, promised - named]
        for standing in (Standing.SUBSTITUTE, Standing.LAST_RESORT):
            room = room - added
            quotas.append(share(totals[standing], fixed[standing], room, before[standing]))
            added = quotas[-1] - fixed[standing]
        return quotas


def _before_each(kwh: Integers, *, of: Integers) -> Integers:
    """For each row, the sum of the earlier rows that are of the same member."""
    order = np.argsort(of, kind="stable")
    running = kwh[order].cumsum() - kwh[order]
    is_first = np.diff(of[order], prepend=-1) != 0
    sums = np.empty_like(kwh)
    sums[order] = running - np.maximum.accumulate(running * is_first)
    return sums
