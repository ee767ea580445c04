"""Finding each column in a header row, whatever its spelling, and checking its unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from django.utils.translation import gettext as _

from hikaseki.core.imports.cells import spelling_key
from hikaseki.core.imports.columns import Column
from hikaseki.core.tables import limits
from hikaseki.core.tables.numbers import wrong_unit
from hikaseki.core.tables.units import ANY_UNIT, MULTIPLE, is_a_unit, measure_of
from hikaseki.core.tables.values import Value, is_blank, is_ditto, plain, shown
from hikaseki.core.text import match_key

_BRACKETED = re.compile(r"[(\[【〔<〈《]([^)\]】〕>〉》]*)[)\]】〕>〉》]")
_ENDS_IN_UNIT = re.compile(f"(.+?)[_/:]?({ANY_UNIT})")
_MARKS = re.compile(r'[*※][0-9]?|[★#"]|必須|任意|単位:?|^\(?[0-9]{1,2}[.)]?(?![0-9年月日])')
_STATED_UNITS = re.compile(
    r"(?:単位|units?)[:=は]?([^)\]】]+)|^[(\[](?!単位|unit)([^)\]]+)[)\]]$", re.IGNORECASE
)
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
    has_own_unit: bool = False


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
                label, has_unit = shown(" ".join(cell.split())), len(odd) < len(notes)
                return Match(name, position, label, rank + 2 * bool(odd), odd, has_unit)
        return None

    def stacked(self, upper: Sequence[Value], lower: Sequence[Value]) -> list[Value]:
        """Two header rows as one. An upper cell may head several, as 期間 does 自 and 至."""
        cells: list[Value] = []
        group: Value = ""
        for top, bottom in zip_longest(upper, lower, fillvalue=""):
            group = group if is_blank(top) else top
            bare = plain(str(bottom)).strip("()[]")
            if is_blank(bottom) or is_ditto(bottom):
                cells.append(top if self._match(0, top) else "")
            elif is_a_unit(bare) and self._match(0, top) and not self._match(0, bare):
                cells.append(f"{top}({bare})")
            else:
                spellings = (f"{group}{bare}", f"{group}({bare})")
                exact = (s for s in spellings if (match := self._match(0, s)) and not match.notes)
                cells.append(next(exact, bottom))
        return cells

    def title_problem(self, match: Match, units: Sequence[str]) -> str | None:
        """What is wrong with a unit above the table, for a column that names none itself."""
        unit = self.columns[match.name].widget.unit
        if unit is None or match.has_own_unit or not (measure := measure_of(unit.name)):
            return None
        stated = [word for word in units if measure_of(word) == measure]
        is_wrong = stated and not any(map(unit.is_spelled, stated))
        return wrong_unit(stated[0], unit) if is_wrong else None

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
            if multiple := MULTIPLE.search(note.replace(" ", "")):
                return wrong_unit(multiple[0], unit)
        return None


def units_in_title(cells: Sequence[Value]) -> list[str]:
    """The units stated above a table, in a note such as （単位：千kWh）."""
    texts = (plain(str(cell)[: 2 * _LONGEST]).replace(" ", "") for cell in cells[: limits.COLUMNS])
    notes = (note for text in texts for found in _STATED_UNITS.findall(text) for note in found)
    return [word for note in notes for word in re.split("[,、・(]", note) if is_a_unit(word)]


def missing_column(column: Column) -> str:
    return _("The column “%(header)s” is missing. Add it to the header row.") % {
        "header": column.header
    }
