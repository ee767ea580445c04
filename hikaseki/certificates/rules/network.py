"""A flow network that meets goals in strict order.

Each goal is its own min-cost flow with small costs, after which the network admits only the flows
that are optimal for it. One solve with weighted goals would overflow 64 bits for a large holder.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from hikaseki.core._numpy import Integers

# Levelling runs coarse to fine, each round within one step of the last: 1/16, 1/256, 1/4096.
_REFINEMENT = 16
_LEVELLING_ROUNDS = 3


class Sketch:
    """Nodes and arcs, numbered as they are added."""

    def __init__(self) -> None:
        self.node_count = 0
        self.arcs: list[tuple[int, int, int]] = []

    def node(self) -> int:
        self.node_count += 1
        return self.node_count - 1

    def arc(self, tail: int, head: int, capacity: int) -> int:
        self.arcs.append((tail, head, capacity))
        return len(self.arcs) - 1


class Network:
    """A circulation: what enters a node leaves it."""

    def __init__(self, sketch: Sketch) -> None:
        self._node_count = sketch.node_count
        self._tail, self._head, self._upper = np.array(sketch.arcs, dtype=np.int64).T.copy()
        self._lower = np.zeros_like(self._upper)
        self._flow = np.zeros_like(self._upper)

    def flows(self) -> list[int]:
        return list(self._flow.tolist())

    def maximise(self, arcs: Sequence[int]) -> None:
        self.minimise(dict.fromkeys(arcs, -1))

    def minimise(self, costs: Mapping[int, int], *, is_last_goal: bool = False) -> None:
        cost = np.zeros_like(self._upper)
        cost[list(costs)] = list(costs.values())
        if not cost[self._lower < self._upper].any():
            return
        arcs = np.arange(len(cost))
        self._solve(self._lower, arcs, self._upper - self._lower, cost)
        if not is_last_goal:
            # Complementary slackness: every optimal flow agrees on arcs with a reduced cost.
            potential = self._potentials(cost)
            settled = cost + potential[self._tail] != potential[self._head]
            self._lower[settled] = self._upper[settled] = self._flow[settled]

    def level(self, wholes: Mapping[int, int], *, leeway_one_in: int | None = None) -> None:
        """Evens out flow ÷ whole over these arcs, then holds each there, within a leeway."""
        arcs = np.array([arc for arc, whole in wholes.items() if whole], dtype=np.int64)
        whole = np.array([wholes[arc] for arc in arcs], dtype=np.int64)
        movable = self._lower[arcs] < self._upper[arcs]
        arcs, whole = arcs[movable], whole[movable]
        if len(arcs) > 1 and (self._flow[arcs] < self._upper[arcs]).any():
            for round_number in range(1, _LEVELLING_ROUNDS + 1):
                self._level_in_steps(arcs, whole, _REFINEMENT**round_number)
        leeway = np.maximum(whole // leeway_one_in, 1) if leeway_one_in else 0
        self._lower[arcs] = np.maximum(self._lower[arcs], self._flow[arcs] - leeway)
        self._upper[arcs] = np.minimum(self._upper[arcs], self._flow[arcs] + leeway)

    def _level_in_steps(self, arcs: Integers, whole: Integers, steps: int) -> None:
        """Cuts each arc into steps of rising cost, so that the emptiest fills first."""
        reach = np.arange(-_REFINEMENT - 1, _REFINEMENT + 3)
        step = (self._flow[arcs] * steps // whole)[:, None] + reach
        edges = (2 * step * whole[:, None] + steps) // (2 * steps)
        edges = edges.clip(self._lower[arcs, None], self._upper[arcs, None])
        base, room = self._lower.copy(), self._upper - self._lower
        base[arcs], room[arcs] = edges[:, 0], 0
        self._solve(
            base,
            np.concatenate([np.arange(len(room)), arcs.repeat(len(reach) - 1)]),
            np.concatenate([room, np.diff(edges).ravel()]),
            np.concatenate([np.zeros_like(room), step[:, 1:].ravel()]),
        )

    def _solve(self, base: Integers, arcs: NDArray[Any], room: Integers, cost: Integers) -> None:
        """The cheapest flow that adds to `base` up to `room` along `arcs`, which may repeat."""
        usable = room > 0
        arcs = arcs[usable]
        supply = np.zeros(self._node_count, dtype=np.int64)
        np.add.at(supply, self._head, base)
        np.subtract.at(supply, self._tail, base)
        solver = SimpleMinCostFlow()
        added = solver.add_arcs_with_capacity_and_unit_cost(
            self._tail[arcs], self._head[arcs], room[usable], cost[usable]
        )
        solver.set_nodes_supplies(np.arange(self._node_count), supply)
        if (status := solver.solve()) != solver.OPTIMAL:
            raise ArithmeticError(f"The flow solver returned {status}")
        self._flow = base.copy()
        np.add.at(self._flow, arcs, solver.flows(added))

    def _potentials(self, cost: Integers) -> Integers:
        """Shortest distances in the residual network, which has no negative cycle at an optimum."""
        forward, back = self._flow < self._upper, self._flow > self._lower
        tail = np.concatenate([self._tail[forward], self._head[back]])
        head = np.concatenate([self._head[forward], self._tail[back]])
        length = np.concatenate([cost[forward], -cost[back]])
        distance = np.zeros(self._node_count, dtype=np.int64)
        for _ in range(self._node_count + 1):
            reached = distance[tail] + length
            shorter = reached < distance[head]
            if not shorter.any():
                return distance
            np.minimum.at(distance, head[shorter], reached[shorter])
        raise ArithmeticError("The flow solver's answer is not optimal")
