"""Contracts' lots as a table of whole numbers, so that a million of them need no Python objects."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from hikaseki.core._numpy import Integers, integers, np


class LotTable(Mapping[int, list[Any]]):
    """`Holdings`, or a solution's shares: rows that begin with a lot's place and end with kWh.

    Reading it as a mapping makes every row's tuple, so narrow it with `only` first.
    """

    def __init__(self, columns: Integers) -> None:
        """The first column has the contracts. Each one's rows keep their order."""
        self._columns = columns[:, np.argsort(columns[0], kind="stable")]
        self.contracts, self.lots, *_, self.kwh = self._columns

    @classmethod
    def of(cls, rows: Mapping[int, Sequence[Any]]) -> "LotTable":
        if isinstance(rows, LotTable):
            return rows
        flat = [(contract, *row) for contract, own in rows.items() for row in own]
        return cls(integers(flat).T if flat else np.zeros((3, 0), np.int64))

    def only(self, contracts: Collection[int]) -> "LotTable":
        return LotTable(self._columns[:, np.isin(self.contracts, integers(list(contracts)))])

    def find(self, contracts: Integers) -> tuple[Integers, Integers]:
        """Where the rows of each begin, and how many it has."""
        # Searching in order is several times quicker.
        order = np.argsort(contracts, kind="stable")
        first, end = np.empty((2, len(contracts)), np.int64)
        first[order] = self.contracts.searchsorted(contracts[order])
        end[order] = self.contracts.searchsorted(contracts[order], "right")
        return first, end - first

    def kwh_by_lot(self) -> dict[int, int]:
        totals = np.zeros(self.lots.max(initial=0) + 1, np.int64)
        np.add.at(totals, self.lots, self.kwh)
        return {lot: kwh for lot, kwh in enumerate(totals.tolist()) if kwh}

    def differing_from(self, other: "LotTable") -> set[int]:
        """The contracts that have other kWh of some lot there, whatever their standing."""
        first, count = other.find(self.contracts)
        is_alone = np.diff(self.contracts, prepend=-1, append=-1).astype(bool)
        mine = np.flatnonzero(is_alone[:-1] & is_alone[1:] & (count == 1))
        theirs = first[mine]
        is_same = (self.lots[mine] == other.lots[theirs]) & (self.kwh[mine] == other.kwh[theirs])
        here, there = self._lots_but(mine[is_same]), other._lots_but(theirs[is_same])
        return {each for each in {*here, *there} if here.get(each) != there.get(each)}

    def _lots_but(self, rows: Integers) -> dict[int, list[tuple[int, int]]]:
        rest = LotTable(np.delete(self._columns, rows, axis=1)[[0, 1, -1]])
        return {contract: sorted(lots) for contract, lots in rest.items()}

    @cached_property
    def rows(self) -> dict[int, list[Any]]:
        found: dict[int, list[Any]] = {}
        contracts, *others = self._columns.tolist()
        for contract, row in zip(contracts, zip(*others, strict=True), strict=True):
            found.setdefault(contract, []).append(row)
        return found

    def __getitem__(self, contract: int) -> list[Any]:
        return self.rows[contract]

    def __iter__(self) -> Iterator[int]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)
