"""What contracts could keep of the previous version, in a form small enough to solve."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

from hikaseki.certificates.rules._groups_and_pools import (
    Group,
    Holdings,
    Pool,
    Splits,
    in_several_groups,
)
from hikaseki.certificates.rules.promises import Promise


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
        # By group and pool. A member never holds more here than its kWh.
        self.held: list[dict[int, list[Held]]] = [defaultdict(list) for _ in groups]
        if holdings:
            self._sort(groups, pools, holdings, splits)

    def settle(self, kept: Sequence[dict[tuple[int, int], int]]) -> None:
        """Takes in what the solver chose for each claim, by group and pool."""
        for claim, chosen in zip(self.claims, kept, strict=True):
            if claim.members:
                for (group, pool), kwh in chosen.items():
                    self._hold(group, pool, claim.members[group], claim.lots[pool], kwh)

    def _sort(
        self, groups: Sequence[Group], pools: Sequence[Pool], holdings: Holdings, splits: Splits
    ) -> None:
        pool_of = {lot: index for index, pool in enumerate(pools) for lot in pool.lots}
        split = in_several_groups(groups)
        own_claims: dict[int, Claim] = {}

        def serving(promise: Promise, lot: int) -> int | None:
            """The lot's pool, if that serves the promise."""
            pool = pool_of.get(lot)
            return None if pool is None or pools[pool].standing_for(promise) is None else pool

        for index, group in enumerate(groups):
            pool_serving, of_group = cache(partial(serving, group.promise)), self.held[index]
            for member, (contract, kwh) in enumerate(zip(group.contracts, group.kwh, strict=True)):
                had = holdings.get(contract, ())
                # Nearly all have a single lot, and so no choice to make.
                if len(had) == 1 and kwh and contract not in split:
                    [(lot, amount)] = had
                    if (pool := pool_serving(lot)) is not None:
                        of_group[pool].append(Held(member, lot, amount if amount < kwh else kwh))
                    continue
                lots: dict[int, list[tuple[int, int]]] = {}
                total = 0
                for holding in had:
                    if (pool := pool_serving(holding[0])) is not None:
                        lots.setdefault(pool, []).append(holding)
                        total += holding[1]
                if contract not in split and (total <= kwh or len(lots) == 1):
                    for pool, of_pool in lots.items():
                        self._hold(index, pool, member, of_pool, kwh)
                elif lots:
                    claim = own_claims.setdefault(contract, Claim({}, {}))
                    claim.parts[index], claim.members[index] = kwh, member
                    claim.lots |= lots
                    for pool, of_pool in lots.items():
                        claim.sources[pool] = sum(amount for _, amount in of_pool)
                    for lot, amount in splits.get((contract, group.promise), ()):
                        claim.before[index, pool_of.get(lot, -1)] += amount
            for pool, held in of_group.items():
                total = sum(each.kwh for each in held)
                self.claims.append(Claim({index: total}, {pool: total}))
        self.claims += own_claims.values()

    def _hold(
        self, group: int, pool: int, member: int, lots: list[tuple[int, int]], most: int
    ) -> None:
        """Moves up to `most` kWh out of `lots`."""
        while lots and most:
            lot, kwh = lots.pop()
            taken = min(kwh, most)
            self.held[group][pool].append(Held(member, lot, taken))
            most -= taken
            if taken < kwh:
                lots.append((lot, kwh - taken))
