"""Finding each column in a header row, whatever its spelling, and checking its unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest

from django.utils.translation import gettext as _

from hikaseki.core.imports._qualifiers import (
    Fit,
    combined,
    fit_of,
    is_a_qualifier,
    senses_of,
    without_affixes,
)
from hikaseki.core.imports._stated_units import is_a_scale, subject_of_unit_header, units_in_prose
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
_LONGEST_GROUP = 12
_FIGURE = re.compile(r"[-+¥]?[0-9][-0-9,./: %]*")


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
    fit: Fit = Fit.PLAIN


class HeaderFinder:
    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.columns = columns
        self._names = {
            _key(spelling): (name, 1)
            for name, column in columns.items()
            for spelling in (name, *column.also)
        } | {_key(column.header): (name, 0) for name, column in columns.items()}
        self.required = {name for name, column in columns.items() if not column.optional}
        self._read_header = lru_cache(4096)(self._header)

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
        match = self._read_header(cell)
        return match and replace(match, position=position)

    def _header(self, cell: str) -> Match | None:
        if _FIGURE.fullmatch(cell) or subject_of_unit_header(match_key(cell)) is not None:
            return None
        text = _MARKS.sub("", plain(cell))
        stem = _BRACKETED.sub("", text)
        notes = [part for note in _BRACKETED.findall(text) for part in re.split("[,、]", note)]
        readings = [(text, [], False), (stem, notes, False)]
        # A name may have brackets of its own, as 期間(自) has.
        if len(notes) > 1 and (first := _BRACKETED.search(text)):
            readings.append((text[: first.end()], notes[1:], False))
        if glued := _ENDS_IN_UNIT.fullmatch(match_key(stem)):
            readings.append((glued[1], [*notes, stem.strip()[-len(glued[2]) :]], True))
        # A name that ends in カナ may spell it otherwise, as 銀行名（フリガナ） does.
        for name, affixes in [(stem, []), *without_affixes(stem)]:
            found = self._names.get(_key(f"{name}カナ"))
            if found and any("kana" in senses_of(word) for word in (*notes, *affixes)):
                return self._judged(*found, cell, [*notes, *affixes])
        for spelling, said, is_glued in readings:
            if found := self._names.get(_key(spelling)):
                if is_glued and not self.columns[found[0]].widget.unit:
                    break
                match = self._judged(*found, cell, said)
                # A listed name, such as 口座名義カナ, may itself hold the word that decides.
                held = (word for _name, words in without_affixes(spelling) for word in words)
                if any(fit_of(word, self.columns[match.name]) is Fit.PREFERRED for word in held):
                    return _ranked(match, combined([match.fit, Fit.PREFERRED]), found[1])
                return match
        for spelling, said, is_glued in readings[1:]:
            for name, affixes in without_affixes(spelling):
                found = self._names.get(_key(name))
                if found and (not is_glued or self.columns[found[0]].widget.unit):
                    return self._judged(found[0], 1, cell, [*said, *affixes])
        # The name may be the bracketed part, as in 当月（使用電力量）.
        if notes and (found := self._names.get(_key(notes[0]))) and is_a_qualifier(stem):
            return self._judged(found[0], 1, cell, [stem, *notes[1:]])
        return None

    def _judged(self, name: str, rank: int, cell: str, notes: Sequence[str]) -> Match:
        column = self.columns[name]
        unit = column.widget.unit
        odd = tuple(n for n in notes if n.strip() and not (unit and unit.is_spelled(n)))
        has_unit = bool(unit) and any(
            unit and unit.is_spelled(word)
            for note in notes
            for word in (note, *units_in_prose(note))
        )
        match = Match(name, 0, label_of(cell), rank, odd, has_unit)
        fits = [
            max(fit, Fit.MEANT) if (fit := fit_of(note, column)) else fit
            for note in odd
            if self._names.get(_key(note), ("",))[0] != name
        ]
        is_wrong = self.unit_problem(match) and Fit.OTHER not in fits
        fit = Fit.WRONG_UNIT if is_wrong else combined(fits)
        return _ranked(match, Fit.OTHER if column.incidental and fit >= Fit.UNKNOWN else fit, rank)

    def picked(self, name: str, position: int, cell: Value) -> Match:
        """A header that staff chose for a column. Only its unit is still in question."""
        text = _MARKS.sub("", plain(str(cell)[: 2 * _LONGEST]))
        notes = [part for note in _BRACKETED.findall(text) for part in re.split("[,、]", note)]
        glued = _ENDS_IN_UNIT.fullmatch(f" {match_key(_BRACKETED.sub('', text))}")
        stated = units_in_prose(text.replace("_", " "))
        if glued and not stated and re.search("w|j$|円|銭|kg", glued[2]):
            stated = [glued[2]]
        match = self._judged(name, 0, str(cell), [*notes, *stated, *re.findall("税込", text)])
        return replace(match, position=position, rank=0, fit=Fit.PLAIN)

    def resembling(self, name: str, cells: Sequence[Value]) -> list[str]:
        """The unknown headers that hold one of a column's names."""
        spellings = [key for key, found in self._names.items() if found[0] == name and key[2:]]
        unknown = (cell for cell in cells if is_label(cell) and not self._match(0, cell))
        return [label_of(c) for c in unknown if any(key in _key(str(c)) for key in spellings)]

    def under(self, upper: Sequence[Value], own: Sequence[Value]) -> Sequence[Value]:
        """A row as a header, together with the row above if that adds to it."""
        stacked = self.stacked(upper[: limits.COLUMNS], own[: limits.COLUMNS])
        gain = self.likeness(stacked) - self.likeness(own)
        is_qualified = any(is_label(a) and a != b for a, b in zip(own, stacked, strict=False))
        return stacked if gain > 0 or (gain == 0 and is_qualified) else own

    def is_qualified_by(self, header: Sequence[Value], lower: Sequence[Value]) -> bool:
        """Whether the row beneath a header is its second row, as 当月 and 前年同月 would be."""
        filled = {
            at: cell for at, cell in enumerate(lower) if not (is_blank(cell) or is_ditto(cell))
        }
        matches = self.matches(header)
        needed = [match.position for match in matches if match.name in self.required]
        if not all(map(is_label, filled.values())) or all(at in filled for at in needed):
            return False
        for match in matches:
            text = plain(str(filled.get(match.position, "")))
            is_aside = text.startswith("(") and "unknown" in senses_of(text.strip("()"))
            if match.position and (
                is_a_qualifier(text.strip("()[]"))
                or (is_aside and self.columns[match.name].widget.unit)
            ):
                return sum(at in filled for at in needed) <= max(1, len(needed) // 2)
        return False

    def stacked(self, upper: Sequence[Value], lower: Sequence[Value]) -> list[Value]:
        """Two header rows as one. An upper cell may head several, as 期間 does 自 and 至."""
        cells: list[Value] = []
        group: Value = ""
        matches = self.matches(lower)
        for top, bottom in zip_longest(upper, lower, fillvalue=""):
            group = group if is_blank(top) else top
            bare = plain(str(bottom)).strip("()[]")
            spellings = (f"{group}{bare}", f"{group}({bare})")
            exact = (s for s in spellings if (match := self._match(0, s)) and not match.notes)
            if is_blank(bottom) or is_ditto(bottom):
                cells.append(top if self._match(0, top) else "")
            elif own := self._match(0, bottom):
                heading = plain(str(group)).strip("()[]【】")
                twins = [match for match in matches if match.name == own.name]
                if heading and self._qualifies(heading, own, twins, not is_blank(top)):
                    cells.append(next(exact, f"{bottom}({heading})"))
                else:
                    cells.append(bottom)
            elif self._match(0, group) and is_label(bottom) and (top or is_a_qualifier(bare)):
                is_units = subject_of_unit_header(match_key(bare)) is not None
                cells.append(bottom if is_units else next(exact, spellings[1]))
            else:
                cells.append(next(exact, bottom) if group else bottom)
        return cells

    def _qualifies(
        self, heading: str, match: Match, twins: Sequence[Match], is_direct: bool
    ) -> bool:
        """Whether a cell above a header speaks of that column, and is no mere title."""
        column = self.columns[match.name]
        unit = column.widget.unit
        is_paired, is_twin = len(twins) > 1, sum(m.rank == match.rank for m in twins) > 1
        if len(heading) > _LONGEST_GROUP:
            return False
        if above := self._match(0, heading):
            return is_direct and above.name == match.name and bool(above.notes)
        if is_paired and (is_direct or is_a_qualifier(heading)):
            return is_a_qualifier(heading) or (bool(unit) and is_direct and is_twin)
        if unit and is_direct and is_a_unit(heading):
            return True
        return bool(is_direct or unit) and fit_of(heading, column) >= Fit.PART

    def title_problem(self, match: Match, units: Sequence[str]) -> str | None:
        """What is wrong with a unit above the table, for a column that names none itself."""
        unit = self.columns[match.name].widget.unit
        if unit is None or match.has_own_unit or not (measure := measure_of(unit.name)):
            return None
        stated = [word for word in units if measure_of(word) == measure]
        stated = stated or [word for word in units if unit.adds_up and is_a_scale(word)]
        wrong = [word for word in stated if not unit.is_spelled(word)]
        # Prices and amounts are both money, so a title may give a unit for each.
        is_excused = measure == "money" and len(wrong) < len(stated)
        return wrong_unit(wrong[0], unit) if wrong and not is_excused else None

    def unit_problem(self, match: Match) -> str | None:
        unit = self.columns[match.name].widget.unit
        if unit is None:
            return None
        for note in match.notes:
            if unit.excludes_tax and "税込" in note:
                return wrong_unit(note, unit)
            for word in (note, *re.split(r"[\s・:]|税込み?|税抜き?|税別", note)):
                is_period = word.lower() in ("month", "year") and is_a_qualifier(note)
                if is_a_unit(word) and not (unit.is_spelled(word) or is_period):
                    return wrong_unit(word, unit)
            for word in units_in_prose(note):
                if measure_of(word) == measure_of(unit.name) and not unit.is_spelled(word):
                    return wrong_unit(word, unit)
            if multiple := MULTIPLE.search(note.replace(" ", "")):
                return wrong_unit(multiple[0], unit)
        return None


def _rank(fit: Fit, spelling: int) -> int:
    # Between two qualified headers, the spelling of the rest decides nothing.
    return 2 * fit + (0 if fit >= Fit.MEANT else spelling)


def _ranked(match: Match, fit: Fit, spelling: int) -> Match:
    return replace(match, fit=fit, rank=_rank(fit, spelling))


def label_of(cell: Value) -> str:
    return shown(" ".join(str(cell).split()))


def is_label(cell: Value) -> bool:
    """Whether a cell could be a header, being neither empty nor a figure or date."""
    return isinstance(cell, str) and not is_blank(cell) and not _FIGURE.fullmatch(plain(cell))


def units_in_title(cells: Sequence[Value]) -> list[str]:
    """The units stated above a table, in a note such as （単位：千kWh）."""
    texts = (plain(str(cell)[: 2 * _LONGEST]).replace(" ", "") for cell in cells[: limits.COLUMNS])
    notes = (note for text in texts for found in _STATED_UNITS.findall(text) for note in found)
    stated = [word for note in notes for word in re.split("[,、・(]", note) if is_a_unit(word)]
    prose = (str(cell)[: 2 * _LONGEST] for cell in cells[: limits.COLUMNS])
    return stated or [unit for text in prose for unit in units_in_prose(text)]


def missing_column(column: Column) -> str:
    return _("The column “%(header)s” is missing. Add it to the header row.") % {
        "header": column.header
    }
