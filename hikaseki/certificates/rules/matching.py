"""How many kWh each group takes from each pool.

    source -> group -> requirement -> pool -> sink      new kWh
    source -> group -> claim -> pool -> sink            kWh kept from the previous version

Groups that ask the same thing share its node, which keeps the arcs few. The node for substitutes
also reaches lots that would keep the promise, but no optimum takes one by that road.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

from hikaseki.certificates.rules._groups_and_pools import Group, Pool
from hikaseki.certificates.rules.keeping import Claim
from hikaseki.certificates.rules.network import Network, Sketch
from hikaseki.certificates.rules.promises import Requirement, Standing

# A group's covered share may stay 0.25% (or 1 kWh) from even, if that moves fewer kWh.
_LEEWAY_ONE_IN = 400


@dataclass(frozen=True)
class Matching:
    # By group, kWh of each pool, kept or new.
    taken: list[Counter[int]]
    # By claim, kWh kept for each group and pool.
    kept: list[Counter[tuple[int, int]]]


def best_matching(
    groups: Sequence[Group],
    pools: Sequence[Pool],
    claims: Sequence[Claim],
    *,
    already: Sequence[int] = (),
) -> Matching:
    """`already` is each group's kWh that are covered from elsewhere, which count for evenness."""
    layout = _Layout(groups, pools, claims)
    elsewhere = [layout.add_cover(group, kwh) for group, kwh in enumerate(already)]
    network = Network(layout.sketch)
    network.maximise(elsewhere)
    arcs = layout.by_standing
    network.maximise(arcs[Standing.NAMED])
    network.maximise(arcs[Standing.NAMED] + arcs[Standing.PROMISED])
    network.maximise(list(layout.covered))
    network.minimise(dict.fromkeys(arcs[Standing.LAST_RESORT], 1))
    if claims:
        network.level(layout.covered, leeway_one_in=_LEEWAY_ONE_IN)
        network.maximise([arc for of_claim in layout.keeping for arc in of_claim])
        # Shifting a contract's lots between its own groups would upset their other members' shares.
        network.maximise(layout.as_before)
    network.level(layout.covered)
    # Where the goals tie, groups also share what is best, and the preferred pools go first.
    network.level(layout.newly_given[Standing.NAMED])
    network.level(layout.newly_promised)
    network.level(layout.newly_given[Standing.LAST_RESORT])
    network.minimise({arc: rank for rank, arc in enumerate(layout.used)}, is_last_goal=True)
    return layout.read(network.flows())


def uncovered(
    groups: Sequence[Group], pools: Sequence[Pool], claims: Sequence[Claim], *, worth: Sequence[int]
) -> list[int]:
    """Each group's kWh left over when stock covers all it can, groups of more `worth` first."""
    layout = _Layout(groups, pools, claims)
    network = Network(layout.sketch)
    # What stock can cover is a polymatroid, so any positive worth also covers the most kWh.
    costs = {arc: -1 - each for arc, each in zip(layout.covered, worth, strict=True)}
    network.minimise(costs, is_last_goal=True)
    flows = network.flows()
    return [kwh - flows[arc] for arc, kwh in layout.covered.items()]


class _Layout:
    def __init__(
        self, groups: Sequence[Group], pools: Sequence[Pool], claims: Sequence[Claim]
    ) -> None:
        self.sketch = sketch = Sketch()
        self.by_standing: list[list[int]] = [[] for _ in Standing]
        # From an arc to its group's kWh.
        self.covered: dict[int, int] = {}
        self.newly_given: list[dict[int, int]] = [{} for _ in Standing]
        self.newly_promised: dict[int, int] = {}
        self.as_before: list[int] = []
        self._groups, self._pools = groups, pools
        self._asking: dict[Requirement, list[tuple[int, int]]] = defaultdict(list)
        self._giving: dict[Requirement, list[tuple[int, int]]] = defaultdict(list)
        self._requirement_nodes: dict[Requirement, int] = defaultdict(sketch.node)

        source, sink = sketch.node(), sketch.node()
        self._group_nodes = [self._add_group(index, source) for index in range(len(groups))]
        self._pool_nodes = [sketch.node() for _ in pools]
        self.used = [self._add_pool(index, sink) for index in range(len(pools))]
        self.keeping = [self._add_claim(claim) for claim in claims]
        sketch.arc(sink, source, sum(self.covered.values()))
        self._sink = sink

    def add_cover(self, group: int, kwh: int) -> int:
        return self.sketch.arc(self._group_nodes[group], self._sink, kwh)

    def _add_group(self, index: int, source: int) -> int:
        sketch, group = self.sketch, self._groups[index]
        node, promised_node, kwh = sketch.node(), sketch.node(), sum(group.kwh)
        self.covered[sketch.arc(source, node, kwh)] = kwh
        self.newly_promised[sketch.arc(node, promised_node, kwh)] = kwh
        for standing, requirement in zip(Standing, group.promise, strict=True):
            if requirement:
                tail = promised_node if standing <= Standing.PROMISED else node
                arc = sketch.arc(tail, self._requirement_nodes[requirement], kwh)
                self.by_standing[standing].append(arc)
                self._asking[requirement].append((index, arc))
                self.newly_given[standing][arc] = kwh
        return node

    def _add_pool(self, index: int, sink: int) -> int:
        pool, node = self._pools[index], self._pool_nodes[index]
        if pool.is_open:
            # Sorted, because a set's order differs between runs and would decide ties.
            for tail, requirement in sorted((self._requirement_nodes[r], r) for r in pool.meets):
                self._giving[requirement].append((index, self.sketch.arc(tail, node, pool.kwh)))
        return self.sketch.arc(node, sink, pool.kwh)

    def _add_claim(self, claim: Claim) -> dict[int, tuple[int, int]]:
        """Gives the group and pool of each arc that keeps kWh."""
        sketch = self.sketch
        holding_nodes = {pool: sketch.node() for pool in claim.sources}
        for pool, kwh in claim.sources.items():
            sketch.arc(holding_nodes[pool], self._pool_nodes[pool], kwh)
        arcs: dict[int, tuple[int, int]] = {}
        for group, kwh in claim.parts.items():
            node = sketch.node()
            sketch.arc(self._group_nodes[group], node, kwh)
            for pool, head in holding_nodes.items():
                standing = self._pools[pool].standing_for(self._groups[group].promise)
                if standing is None:
                    continue
                added = [sketch.arc(node, head, kwh)]
                if before := claim.before[group, pool]:
                    added.append(sketch.arc(node, head, before))
                    self.as_before.append(added[-1])
                self.by_standing[standing] += added
                arcs |= dict.fromkeys(added, (group, pool))
        return arcs

    def read(self, flows: Sequence[int]) -> Matching:
        taken: list[Counter[int]] = [Counter() for _ in self._groups]
        for requirement, asking in self._asking.items():
            giving = deque(
                (pool, flows[arc]) for pool, arc in self._giving[requirement] if flows[arc]
            )
            for group, arc in asking:
                wanted = flows[arc]
                while wanted:
                    pool, left = giving.popleft()
                    kwh = min(wanted, left)
                    taken[group][pool] += kwh
                    wanted -= kwh
                    if kwh < left:
                        giving.appendleft((pool, left - kwh))
        kept: list[Counter[tuple[int, int]]] = [Counter() for _ in self.keeping]
        for of_claim, arcs in zip(kept, self.keeping, strict=True):
            for arc, (group, pool) in arcs.items():
                if flows[arc]:
                    of_claim[group, pool] += flows[arc]
                    taken[group][pool] += flows[arc]
        return Matching(taken, kept)
