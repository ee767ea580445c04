"""What contracts could keep of the previous version, in a form small enough to solve."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from operator import itemgetter
from typing import NamedTuple

from hikaseki.certificates.rules._groups_and_pools import (
    Group,
    Holdings,
    Pool,
    Splits,
    in_several_groups,
)
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules.promises import Promise
from hikaseki.core._numpy import Integers, integers, np


class Held(NamedTuple):
    member: int
    lot: int
    kwh: int


@dataclass(slots=True)
class Claim:
    """Up to `sources` kWh of each pool may be kept, for up to `parts` kWh of each group."""

    parts: dict[int, int]
    sources: dict[int, int]
    # Only for a claim that stands for one contract: its place in each group, and its lots by pool.
    members: dict[int, int] = field(default_factory=dict)
    lots: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    # And the kWh of each pool that served each of its groups before.
    before: Counter[tuple[int, int]] = field(default_factory=Counter)


class Keeping:
    """Turns holdings into claims: one per group and pool for contracts that can keep all.

    One that must choose what to give up, or which of its groups a lot serves, has its own claim.
    """

    def __init__(
        self, groups: Sequence[Group], pools: Sequence[Pool], holdings: Holdings, splits: Splits
    ) -> None:
        self.claims: list[Claim] = []
        # By group and pool, the columns of `Held`. A member never holds more here than its kWh.
        self._held: list[dict[int, Integers]] = [{} for _ in groups]
        # By group, rows of a pool and `Held` that are not in those columns yet.
        self._chosen: list[list[tuple[int, int, int, int]]] = [[] for _ in groups]
        if (had := LotTable.of(holdings)).contracts.size:
            self._sort(groups, pools, had, splits)

    @property
    def held(self) -> list[dict[int, list[Held]]]:
        return [
            {pool: list(map(Held._make, columns.T.tolist())) for pool, columns in of_group.items()}
            for of_group in self._held
        ]

    def settle(self, kept: Sequence[dict[tuple[int, int], int]]) -> None:
        """Takes in what the solver chose for each claim, by group and pool."""
        for claim, chosen in zip(self.claims, kept, strict=True):
            if claim.members:
                for (group, pool), kwh in chosen.items():
                    self._hold(group, pool, claim.members[group], claim.lots[pool], kwh)
        for held, rows in zip(self._held, self._chosen, strict=True):
            for pool, more in _by_pool(_columns(rows)).items() if rows else ():
                held[pool] = np.hstack([held[pool], more]) if pool in held else more

    def _sort(
        self, groups: Sequence[Group], pools: Sequence[Pool], had: LotTable, splits: Splits
    ) -> None:
        pool_of = {lot: index for index, pool in enumerate(pools) for lot in pool.lots}
        pool_at = integers([pool_of.get(lot, -1) for lot in range(had.lots.max() + 1)])
        split = in_several_groups(groups)
        split_ids = integers(list(split))
        own_claims: dict[int, Claim] = {}

        def serves(promise: Promise, pool: int) -> bool:
            return pool >= 0 and pools[pool].standing_for(promise) is not None

        for index, group in enumerate(groups):
            contracts, kwh = integers(group.contracts), integers(group.kwh)
            first, count = had.find(contracts)
            # Nearly all have a single lot, and so no choice to make.
            is_plain = (count == 1) & (kwh > 0) & ~np.isin(contracts, split_ids)
            members, serving = np.flatnonzero(is_plain), cache(partial(serves, group.promise))
            lot_of, kwh_of = had.lots[first[members]], had.kwh[first[members]]
            plain = np.stack([pool_at[lot_of], members, lot_of, np.minimum(kwh_of, kwh[members])])
            plain = plain[:, np.isin(plain[0], [*filter(serving, np.unique(plain[0]).tolist())])]
            for member in np.flatnonzero((count > 0) & ~is_plain).tolist():
                contract, green_kwh = group.contracts[member], group.kwh[member]
                rows = slice(first[member], first[member] + count[member])
                lots: dict[int, list[tuple[int, int]]] = {}
                total = 0
                for holding in zip(had.lots[rows].tolist(), had.kwh[rows].tolist(), strict=True):
                    if serving(pool := pool_of.get(holding[0], -1)):
                        lots.setdefault(pool, []).append(holding)
                        total += holding[1]
                if contract not in split and (total <= green_kwh or len(lots) == 1):
                    for pool, of_pool in lots.items():
                        self._hold(index, pool, member, of_pool, green_kwh)
                elif lots:
                    claim = own_claims.setdefault(contract, Claim({}, {}))
                    claim.parts[index], claim.members[index] = green_kwh, member
                    claim.lots |= lots
                    for pool, of_pool in lots.items():
                        claim.sources[pool] = sum(amount for _, amount in of_pool)
                    for lot, amount in splits.get((contract, group.promise), ()):
                        claim.before[index, pool_of.get(lot, -1)] += amount
            held = np.hstack([plain, _columns(self._chosen[index])])
            self._held[index] = _by_pool(held[:, np.argsort(held[1], kind="stable")])
            for pool, (_members, _lots, amounts) in self._held[index].items():
                total = int(amounts.sum())
                self.claims.append(Claim({index: total}, {pool: total}))
        self.claims += own_claims.values()

    def _hold(
        self, group: int, pool: int, member: int, lots: list[tuple[int, int]], most: int
    ) -> None:
        """Moves up to `most` kWh out of `lots`."""
        while lots and most:
            lot, kwh = lots.pop()
            taken = min(kwh, most)
            self._chosen[group].append((pool, member, lot, taken))
            most -= taken
            if taken < kwh:
                lots.append((lot, kwh - taken))


def _columns(chosen: list[tuple[int, int, int, int]]) -> Integers:
    """Takes the rows out of the list."""
    columns = integers(chosen).reshape(-1, 4).T
    chosen.clear()
    return columns


def _by_pool(columns: Integers) -> dict[int, Integers]:
    """Splits the others by the first column. The pools, and the rows of each, keep their order."""
    order = np.argsort(columns[0], kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(columns[0, order], prepend=-1)))[1:]
    return {
        int(columns[0, rows[0]]): columns[1:, rows] for rows in sorted(parts, key=itemgetter(0))
    }
