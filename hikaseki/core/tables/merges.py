"""Cells merged down a column. A workbook keeps the value in the top one alone."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hikaseki.core.tables.values import DITTO, NumberedRow


class Merge(NamedTuple):
    """Rows as Excel numbers them, and the column from 0."""

    top: int
    bottom: int
    column: int


def with_dittos(rows: Iterable[NumberedRow], merges: Iterable[Merge]) -> Iterator[NumberedRow]:
    """Marks the covered cells, which would otherwise pass for empty ones."""
    waiting = sorted(merges, reverse=True)
    bottoms: dict[int, int] = {}
    for number, cells in rows:
        if bottoms := {column: last for column, last in bottoms.items() if last >= number}:
            padded = [*cells, *[""] * (max(bottoms) + 1 - len(cells))]
            cells = [DITTO if column in bottoms else cell for column, cell in enumerate(padded)]
        while waiting and waiting[-1].top <= number:
            top, bottom, column = waiting.pop()
            if top == number and column < len(cells) and cells[column] != "":
                bottoms[column] = bottom
        yield number, cells
