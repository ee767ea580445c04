"""Finding each column in a header row, whatever its spelling, and checking its unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from hikaseki.core.imports.cells import spelling_key
from hikaseki.core.imports.columns import Column
from hikaseki.core.tables import limits
from hikaseki.core.tables.numbers import wrong_unit
from hikaseki.core.tables.units import ANY_UNIT, is_a_unit
from hikaseki.core.tables.values import Value, plain, shown
from hikaseki.core.text import match_key

_BRACKETED = re.compile(r"[(\[【〔<〈《]([^)\]】〕>〉》]*)[)\]】〕>〉》]")
_ENDS_IN_UNIT = re.compile(f"(.+?)[_/:]?({ANY_UNIT})")
_MARKS = re.compile('[*※★#"]|必須|任意|単位:?')
_LONGEST = 100


def _key(text: str) -> str:
    key = re.sub("お客様|御客様|おきゃくさま", "お客さま", spelling_key(text))
    return re.sub(r"no\.?$", "number", key.rstrip(":"))


@dataclass(frozen=True)
class Match:
    name: str
    position: int
    text: str
    # Of two headers for one column, the lower rank is the one meant.
    rank: int
    notes: tuple[str, ...]


class HeaderFinder:
    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.columns = columns
        self._names = {
            _key(spelling): (name, 1)
            for name, column in columns.items()
            for spelling in (name, *column.also)
        } | {_key(column.header): (name, 0) for name, column in columns.items()}

    def likeness(self, cells: Sequence[Value]) -> int:
        return len({match.name for match in self.matches(cells)})

    def matches(self, cells: Sequence[Value]) -> list[Match]:
        found = (
            self._match(position, cell) for position, cell in enumerate(cells[: limits.COLUMNS])
        )
        return [match for match in found if match]

    def _match(self, position: int, cell: Value) -> Match | None:
        if not isinstance(cell, str) or not 0 < len(cell) <= _LONGEST:
            return None
        text = _MARKS.sub("", plain(cell))
        stem = _BRACKETED.sub("", text)
        notes = [part for note in _BRACKETED.findall(text) for part in re.split("[,、]", note)]
        readings = [(text, []), (stem, notes)]
        if glued := _ENDS_IN_UNIT.fullmatch(match_key(stem)):
            readings.append((glued[1], [*notes, stem.strip()[-len(glued[2]) :]]))
        for spelling, notes in readings:
            if found := self._names.get(_key(spelling)):
                name, rank = found
                unit = self.columns[name].widget.unit
                odd = tuple(n for n in notes if n.strip() and not (unit and unit.is_spelled(n)))
                if odd and spelling is not stem and not unit:
                    return None
                return Match(
                    name, position, shown(" ".join(cell.split())), rank + 2 * bool(odd), odd
                )
        return None

    def unit_problem(self, match: Match) -> str | None:
        unit = self.columns[match.name].widget.unit
        if unit is None:
            return None
        for note in match.notes:
            if unit.excludes_tax and "税込" in note:
                return wrong_unit(note, unit)
            for word in (note, *re.split(r"[\s・:]|税込み?|税抜き?|税別", note)):
                if is_a_unit(word) and not unit.is_spelled(word):
                    return wrong_unit(word, unit)
        return None


def missing_column(column: Column) -> str:
    return _("The column “%(header)s” is missing. Add it to the header row.") % {
        "header": column.header
    }
