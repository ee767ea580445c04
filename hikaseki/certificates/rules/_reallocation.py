"""Allocating a year again without disturbing what customers were told, or were paid for.

Contracts that stay put keep their lines. The others are solved with the stock that is left, and
whatever is then free goes to those that are short, and after that replaces their substitutes.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from operator import itemgetter, sub
from typing import NamedTuple

from hikaseki.certificates.rules._groups_and_pools import (
    Group,
    Holdings,
    Splits,
    Stock,
    in_several_groups,
    make_pools,
)
from hikaseki.certificates.rules._lot_table import LotTable
from hikaseki.certificates.rules.apportion import apportion
from hikaseki.certificates.rules.promises import Promise, Standing, Traits
from hikaseki.certificates.rules.solver import Share, Solution, solve

# Less than this part of a contract's kWh is not worth a corrected notice of its own.
_SLIVER_ONE_IN = 100
_KWH = itemgetter(1)
# Worse than any `Standing`.
_UNFIT = len(Standing)


class PaidShortfall(NamedTuple):
    """A contract's year as it stood in the settlement that was paid."""

    covered_kwh: int
    shortfall_kwh: int

    def most_cover(self, green_kwh: int) -> int:
        return max(self.covered_kwh, green_kwh - self.shortfall_kwh)


@dataclass(frozen=True)
class Commitments:
    """The version being replaced, for the contracts that it binds: all, or only those paid."""

    binds_all: bool
    paid: Mapping[int, PaidShortfall]
    # Green kWh by promise and contract, and covered kWh by contract.
    demand: Mapping[Promise, Mapping[int, int]]
    covered: Mapping[int, int]
    # What each lot was, by its place in the stock.
    traits: Mapping[int, Traits]


def keepable(
    groups: Sequence[Group],
    stock: Sequence[Stock],
    held: Holdings,
    at_expiry: Mapping[int, Mapping[int, int]],
) -> Holdings:
    """What contracts may keep: what they hold, less withdrawn kWh, plus what they had at expiry.

    `at_expiry` gives kWh by contract for each lot that has been allocated again since it expired.
    """
    used = LotTable.of(held).kwh_by_lot()
    disputed = {lot for lot, kwh in used.items() if kwh > stock[lot].kwh} | at_expiry.keys()
    if not disputed:
        return held
    green = _green_kwh(groups)
    rank = {contract: place for place, contract in enumerate(green)}
    kept: dict[int, list[tuple[int, int]]] = defaultdict(list)
    holders: dict[int, Counter[int]] = defaultdict(Counter)
    for contract, lots in held.items():
        for lot, kwh in lots:
            if lot in disputed:
                holders[lot][contract] += kwh
            else:
                kept[contract].append((lot, kwh))
    for lot in sorted(disputed):
        rights = at_expiry.get(lot, holders[lot])
        contracts = sorted(rights.keys() & green.keys(), key=rank.__getitem__)
        most = [min(rights[each], green[each]) for each in contracts]
        has = [min(holders[lot][each], kwh) for each, kwh in zip(contracts, most, strict=True)]
        if (excess := sum(has) - stock[lot].kwh) > 0:
            losses = apportion(excess, has, least=[0] * len(has), most=has)
            losses = _without_slivers(losses, room=has, sizes=[green[each] for each in contracts])
            shares = [kwh - loss for kwh, loss in zip(has, losses, strict=True)]
        else:
            shares = apportion(min(stock[lot].kwh, sum(most)), most, least=has, most=most)
        for contract, kwh in zip(contracts, shares, strict=True):
            if kwh:
                kept[contract].append((lot, kwh))
    return {contract: sorted(lots) for contract, lots in kept.items()}


def reallocate(
    groups: Sequence[Group],
    stock: Sequence[Stock],
    held: Holdings,
    splits: Splits,
    *,
    may_keep: Holdings,
    commitments: Commitments,
) -> Solution:
    green = _green_kwh(groups)
    ceilings = {
        contract: paid.most_cover(green[contract])
        for contract, paid in commitments.paid.items()
        if contract in green
    }
    handout = _Handout(groups, stock)
    staying = _unchanged(groups, stock, held, commitments)
    staying -= {
        contract
        for contract in (() if may_keep is held else staying)
        if may_keep.get(contract) != held.get(contract)
        and handout.would_differ(
            contract,
            held.get(contract, ()),
            may_keep.get(contract, ()),
            is_short=commitments.covered[contract] < ceilings.get(contract, green[contract]),
        )
    }
    handout.take_over(groups, held, splits, only=staying)

    # At first a contract is only made whole again. For more, it waits with all who are short.
    limits = {contract: kwh for contract, kwh in ceilings.items() if contract not in staying}
    moving = {contract: may_keep.get(contract, ()) for contract in green.keys() - staying}
    if commitments.binds_all:
        for contract, lots in moving.items():
            had = max(commitments.covered.get(contract, 0), sum(kwh for _lot, kwh in lots))
            limits[contract] = min(had, limits.get(contract, had))
    handout.cover(handout.room(limits, only=moving), moving, splits)
    gained = handout.share_what_is_free(handout.room(ceilings), first=moving.keys())

    # These get a corrected notice anyway, so they may as well have the best that is left.
    if improvable := handout.improvable(gained):
        lots_of, parts = _lots_of(handout.solution), handout.solution.splits
        handout = _Handout(groups, stock)
        handout.take_over(groups, lots_of, parts, only=lots_of.keys() - improvable)
        moving = {contract: lots_of[contract] for contract in improvable}
        limits = {contract: sum(map(_KWH, lots)) for contract, lots in moving.items()}
        handout.cover(handout.room(limits, only=moving), moving, parts)
        handout.share_what_is_free(handout.room(ceilings), first=gained)
    return handout.solution


def _lots_of(solution: Solution) -> Holdings:
    return {
        contract: [(lot, kwh) for lot, _standing, kwh in shares]
        for contract, shares in solution.by_contract.items()
    }


def _green_kwh(groups: Sequence[Group]) -> dict[int, int]:
    """By contract, in an order that the order of entry cannot change."""
    green: dict[int, int] = {}
    for group in groups:
        for contract, kwh in zip(group.contracts, group.kwh, strict=True):
            green[contract] = green.get(contract, 0) + kwh
    return green


def _unchanged(
    groups: Sequence[Group], stock: Sequence[Stock], held: Holdings, before: Commitments
) -> set[int]:
    """The bound contracts whose kWh and designations are as they were, and lots what they were."""
    same = {
        contract
        for contract, kwh in before.covered.items()
        if kwh == sum(map(_KWH, held.get(contract, ())))
    }
    demand: dict[Promise, dict[int, int]] = defaultdict(dict)
    for group in groups:
        demand[group.promise].update(zip(group.contracts, group.kwh, strict=True))
    edited = {lot: was for lot, was in before.traits.items() if was != stock[lot].traits}
    for promise in {*demand, *before.demand}:
        now = demand[promise]
        same -= {
            contract for contract, _kwh in now.items() ^ before.demand.get(promise, {}).items()
        }
        regraded = {
            lot
            for lot, was in edited.items()
            if promise.standing_of(was) != promise.standing_of(stock[lot].traits)
        }
        if regraded:
            same -= {c for c in now if any(lot in regraded for lot, _kwh in held.get(c, ()))}
    return same


def _without_slivers(
    shares: Sequence[int], *, room: Sequence[int], sizes: Sequence[int], first: Collection[int] = ()
) -> list[int]:
    """Gathers the shares that are under 1% of their contract into as few as can take 1% each."""
    gathered = list(shares)
    slivers = [i for i, kwh in enumerate(shares) if kwh < sizes[i] // _SLIVER_ONE_IN]
    left = sum(shares[i] for i in slivers)
    for i in sorted(slivers, key=lambda i: (i not in first, -shares[i])):
        gathered[i] = min(left, room[i], sizes[i] // _SLIVER_ONE_IN)
        left -= gathered[i]
    return gathered


class _Handout:
    """A solution that is built up in steps. Lists of kWh go by group and member."""

    def __init__(self, groups: Sequence[Group], stock: Sequence[Stock]) -> None:
        self._groups, self._stock = groups, stock
        self._free = [lot.kwh for lot in stock]
        self._given = [[0] * len(group.kwh) for group in groups]
        self._splits: dict[tuple[int, Promise], list[tuple[int, int]]] = {}

        @cache
        def standing(group: int, lot: int) -> int:
            found = groups[group].promise.standing_of(stock[lot].traits)
            return _UNFIT if found is None else int(found)

        self._standing = standing
        # Each contract's groups, and its place in each.
        self._places: dict[int, tuple[tuple[int, int], ...]] = {}
        for index, group in enumerate(groups):
            for member, contract in enumerate(group.contracts):
                self._places[contract] = (*self._places.get(contract, ()), (index, member))
        self._shares: dict[int, list[Share]] = {}
        self.solution = Solution(self._shares, [[0] * len(Standing) for _ in groups], self._splits)

    def would_differ(
        self,
        contract: int,
        held: Iterable[tuple[int, int]],
        may_keep: Iterable[tuple[int, int]],
        *,
        is_short: bool,
    ) -> bool:
        """Whether it has lost some of a lot, or would be better off with kWh that come back."""
        change: Counter[int] = Counter()
        for sign, lots in ((1, may_keep), (-1, held)):
            for lot, kwh in lots:
                change[lot] += sign * kwh

        def standings(lots: Iterable[int]) -> list[int]:
            found = (
                self._standing(g, lot) for lot in lots for g, _member in self._places[contract]
            )
            return [standing for standing in found if standing != _UNFIT]

        worst = _UNFIT if is_short else max(standings(lot for lot, _kwh in held), default=0)
        return bool(-change) or any(standing < worst for standing in standings(+change))

    def take_over(
        self, groups: Sequence[Group], lots_of: Holdings, splits: Splits, *, only: Collection[int]
    ) -> None:
        """Gives these contracts their lots in another solution, whose groups match ours."""
        split = in_several_groups(groups)
        for index, group in enumerate(groups):
            for contract in filter(only.__contains__, group.contracts):
                if contract in split:
                    self._give(index, contract, splits.get((contract, group.promise), ()))
                else:
                    self._give(index, contract, lots_of.get(contract, ()))

    def room(
        self, limits: Mapping[int, int], *, only: Collection[int] | None = None
    ) -> list[list[int]]:
        """What all members, or `only` some, still lack, as far as limits on their cover allow."""
        room = [
            list(map(sub, group.kwh, given))
            for group, given in zip(self._groups, self._given, strict=True)
        ]
        if only is not None:
            lacking, room = room, [[0] * len(each) for each in room]
            for contract in only:
                for group, member in self._places[contract]:
                    room[group][member] = lacking[group][member]
        for contract, limit in limits.items():
            places = self._places[contract]
            if len(places) == 1:
                [(group, member)] = places
                allowed = max(limit - self._given[group][member], 0)
                room[group][member] = min(room[group][member], allowed)
                continue
            lacks = [room[group][member] for group, member in places]
            allowed = max(limit - sum(self._given[group][member] for group, member in places), 0)
            shares = apportion(min(allowed, sum(lacks)), lacks, least=[0] * len(lacks), most=lacks)
            for (group, member), kwh in zip(places, shares, strict=True):
                room[group][member] = kwh
        return room

    def cover(self, wanted: Sequence[Sequence[int]], held: Holdings, splits: Splits) -> None:
        """Solves for these kWh with the free stock."""
        groups = [
            replace(
                group,
                contracts=list(compress(group.contracts, of_group)),
                kwh=list(filter(None, of_group)),
            )
            for group, of_group in zip(self._groups, wanted, strict=True)
        ]
        if asking := [group for group in groups if group.contracts]:
            found = solve(asking, self._free_stock(), held, splits)
            lots_of = _lots_of(found)
            self.take_over(groups, lots_of, found.splits, only=lots_of)

    def share_what_is_free(self, room: list[list[int]], *, first: Collection[int]) -> set[int]:
        """Raises the lowest covered shares first, taking from nobody. Returns who gained."""
        # OR-Tools is slow to load, and most processes never allocate.
        from hikaseki.certificates.rules.matching import best_matching

        open_lots = [lot if lot.is_open else lot._replace(kwh=0) for lot in self._free_stock()]
        pools = make_pools(open_lots, (group.promise for group in self._groups))
        if not (pools and any(map(any, room))):
            return set()
        capped = [
            replace(group, kwh=[kwh + more for kwh, more in zip(given, lacks, strict=True)])
            for group, given, lacks in zip(self._groups, self._given, room, strict=True)
        ]
        matching = best_matching(capped, pools, [], already=[sum(each) for each in self._given])
        gains, has_some_of = [], {}
        for index, (group, taken) in enumerate(zip(self._groups, matching.taken, strict=True)):
            given = self._given[index]
            even = apportion(
                sum(given) + taken.total(), group.kwh, least=given, most=capped[index].kwh
            )
            gains.append(
                _without_slivers(
                    [kwh - had for kwh, had in zip(even, given, strict=True)],
                    room=room[index],
                    sizes=group.kwh,
                    first={i for i, contract in enumerate(group.contracts) if contract in first},
                )
            )
            for contract, gain in zip(group.contracts, gains[-1], strict=True):
                if gain:
                    # Holding none of a lot claims nothing, but makes the solver turn to it first.
                    shares = self.solution.by_contract.get(contract, ())
                    has_some_of[contract] = [(s[0], 0) for s in shares if open_lots[s[0]].kwh]
        self.cover(gains, has_some_of, {})
        return set(has_some_of)

    def improvable(self, contracts: Iterable[int]) -> set[int]:
        """Those of them that have a lot which some free lot would better."""
        free = [place for place, lot in enumerate(self._free_stock()) if lot.is_open and lot.kwh]

        @cache
        def best_free(group: int) -> int:
            return min((self._standing(group, lot) for lot in free), default=_UNFIT)

        return {
            contract
            for contract in contracts
            for _lot, standing, _kwh in self.solution.by_contract.get(contract, ())
            if any(best_free(group) < standing for group, _member in self._places[contract])
        }

    def _free_stock(self) -> list[Stock]:
        return [lot._replace(kwh=kwh) for lot, kwh in zip(self._stock, self._free, strict=True)]

    def _give(self, group: int, contract: int, lots: Iterable[tuple[int, int]]) -> None:
        places = self._places[contract]
        member = places[0][1] if len(places) == 1 else dict(places)[group]
        for lot, kwh in lots:
            standing = self._standing(group, lot)
            self._free[lot] -= kwh
            self._given[group][member] += kwh
            self.solution.by_group[group][standing] += kwh
            self._shares.setdefault(contract, []).append((lot, standing, kwh))
            if len(places) > 1:
                promise = self._groups[group].promise
                self._splits.setdefault((contract, promise), []).append((lot, kwh))
