"""What an allocation is made from: groups of like demand, and pools of like lots."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import product
from typing import NamedTuple

from hikaseki.certificates.rules.promises import Promise, Requirement, Standing, Traits
from hikaseki.certificates.rules.vocabulary import LotKind


@dataclass(frozen=True, slots=True)
class Group:
    """Contracts with one plan and the same designations, largest first, and their kWh.

    A contract whose designations changed during the year is a member of several groups.
    """

    promise: Promise
    contracts: list[int]
    kwh: list[int]
    plan: int = 0


class Stock(NamedTuple):
    """A lot, with the kWh that this year may use. A closed one can be kept but not added."""

    number: str
    traits: Traits
    kwh: int
    expires_on: date | None = None
    is_open: bool = True


# By contract, what the previous version gave it: pairs of a lot's place in the stock and kWh.
Holdings = Mapping[int, Sequence[tuple[int, int]]]
# The same for each promise of the contracts that are in several groups.
Splits = Mapping[tuple[int, Promise], Sequence[tuple[int, int]]]


def in_several_groups(groups: Sequence[Group]) -> set[int]:
    seen: set[int] = set()
    several: set[int] = set()
    for group in groups:
        several |= seen.intersection(group.contracts)
        seen.update(group.contracts)
    return several


@dataclass(slots=True)
class Pool:
    """Lots that no promise can tell apart, in the order in which they are used."""

    meets: frozenset[Requirement]
    is_open: bool
    lots: list[int] = field(default_factory=list)
    kwh: int = 0

    def standing_for(self, promise: Promise) -> Standing | None:
        for standing, requirement in enumerate(promise):
            if requirement and requirement in self.meets:
                return Standing(standing)
        return None


def make_pools(stock: Sequence[Stock], promises: Iterable[Promise]) -> list[Pool]:
    """Pools the lots, best first: expiring sooner, wanted by fewer, then FIT and untracked."""
    candidates = defaultdict(list)
    for requirement in {requirement for promise in promises for requirement in promise}:
        if requirement:
            key = (requirement.facility_code, requirement.source_type, requirement.prefecture)
            candidates[key].append(requirement)

    @cache
    def met_by(lot: Traits) -> frozenset[Requirement]:
        keys = product({"", lot.facility_code}, {"", lot.source_type}, {"", lot.prefecture})
        return frozenset(each for key in keys for each in candidates[key] if each.accepts(lot))

    # A facility's lots lie together and large facilities lead, so that contracts meet few.
    size: Counter[str] = Counter()
    for lot in stock:
        size[lot.traits.facility_code] += lot.kwh

    def order(place: int) -> tuple[int, str, str]:
        code = stock[place].traits.facility_code
        return -size[code], code, stock[place].number

    pools: dict[tuple[tuple[date, int, bool, bool], bool, frozenset[Requirement]], Pool] = {}
    for place in sorted(range(len(stock)), key=order):
        lot = stock[place]
        if lot.kwh and (meets := met_by(lot.traits)):
            preference = (
                lot.expires_on or date.max,
                len(meets),
                lot.traits.kind != LotKind.FIT,
                lot.traits.facility_code != "",
            )
            pool = pools.setdefault((preference, lot.is_open, meets), Pool(meets, lot.is_open))
            pool.lots.append(place)
            pool.kwh += lot.kwh
    return [pools[key] for key in sorted(pools, key=lambda key: key[0])]
