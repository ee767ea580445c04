"""Finding each sheet's header, and choosing the one sheet to read."""

import hashlib
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, takewhile

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.imports._mappings import Recall
from hikaseki.core.imports._qualifiers import names_a_year_earlier
from hikaseki.core.imports._source import FileMapping
from hikaseki.core.imports.headers import HeaderFinder, is_label, label_of, units_in_title
from hikaseki.core.tables import limits
from hikaseki.core.tables.values import CellError, NumberedRow, Sheet, Value, is_blank, shown
from hikaseki.core.text import match_key

_EXAMPLE = re.compile("例$|[入載力]例|見本|サンプル|sample|example", re.IGNORECASE)
_ROWS_TRIED = 10


class HeadedSheet:
    """A sheet with its header row, or for want of one the row that is most like it."""

    def __init__(self, sheet: Sheet, finder: HeaderFinder, wanted: Collection[str] = ()) -> None:
        """`wanted` are headers that staff have named."""
        self.name, self.is_hidden, self.finder = sheet.name, sheet.is_hidden, finder
        self.number = 0
        self.cells: Sequence[Value] = ()
        self.names: set[str] = set()
        self._rest, self._wanted = sheet.rows, {*map(match_key, wanted)}
        self._top: list[NumberedRow] = []
        # Whatever is wrong with a hidden sheet matters only if it is read.
        with suppress(*([Refusal] if sheet.is_hidden else [])):
            self._find_header()

    def _find_header(self) -> None:
        best = (-1, 0)
        for number, own in islice(self._rest, limits.ROWS_ABOVE_HEADER + 1):
            cells = own
            if self._top and self._top[-1][0] == number - 1:
                cells = self.finder.under(self._top[-1][1], own)
            self._top.append((number, own))
            names = {match.name for match in self.finder.matches(cells)}
            labels = [match_key(str(cell)) for cell in cells[: limits.COLUMNS] if is_label(cell)]
            score = len(names) + len(self._wanted.intersection(labels)), len(labels)
            is_whole = bool(names) and names >= self.finder.required
            if is_whole or score > best:
                best, self.number, self.cells, self.names = score, number, cells, names
            if is_whole:
                break
        self._top += islice(self._rest, 1)
        lower = next((cells for number, cells in self._top if number == self.number + 1), ())
        if self.finder.is_qualified_by(self.cells, lower):
            self.number, self.cells = self.number + 1, self.finder.stacked(self.cells, lower)
            self._top += islice(self._rest, 1)

    @property
    def is_table(self) -> bool:
        return bool(self.names) and self.names >= self.finder.required

    @property
    def has_rows(self) -> bool:
        return bool(self._top) and self._top[-1][0] > self.number

    @property
    def is_too_wide(self) -> bool:
        return any(any(cells[limits.COLUMNS :]) for _number, cells in self._top)

    @property
    def is_example(self) -> bool:
        return bool(_EXAMPLE.search(self.name))

    @property
    def fingerprint(self) -> str:
        """What files of one layout share."""
        keys = "\t".join(match_key(shown(cell, 200)) for cell in self.cells).rstrip("\t")
        return hashlib.sha256(keys.encode()).hexdigest()

    def title_units(self) -> list[str]:
        return [unit for cells in self._titles() for unit in units_in_title(cells)]

    def title_of_other_period(self) -> str:
        """A title, or the sheet's name, by which the figures are those of a year earlier."""
        # What stands further right heads other columns, and a comma may have split the title.
        indent = next((at for at, cell in enumerate(self.cells) if not is_blank(cell)), 0)
        titles = (takewhile(is_label, cells[at:]) for cells in self._titles() for at in {0, indent})
        texts = (shown(",".join(map(str, title)), 200) for title in titles)
        return next(filter(names_a_year_earlier, texts), "")

    def _titles(self) -> list[Sequence[Value]]:
        return [[self.name], *(cells for number, cells in self._top if number < self.number)]

    def body(self) -> Sheet:
        below = [row for row in self._top if row[0] > self.number]
        return Sheet(self.name, chain(below, self._rest))

    def continues(self, positions: dict[str, int]) -> bool:
        """Whether the sheet has rows, though no header, that read as the table's do."""
        needed = {name: at for name, at in positions.items() if name in self.finder.required}
        enough = len(needed) - (len(needed) > 3)
        for _number, cells in self._top[:_ROWS_TRIED] if needed else ():
            indent = next((at for at, cell in enumerate(cells) if not is_blank(cell)), 0)
            for shift in {0, indent - min(positions.values())}:
                read = 0
                for name, at in needed.items():
                    with suppress(CellError, IndexError):
                        self.finder.columns[name].read(cells[at + shift])
                        read += 1
                if read >= enough:
                    return True
        return False


def headed_sheets(
    sheets: Iterable[Sheet], finder: HeaderFinder, wanted: Collection[str]
) -> list[HeadedSheet]:
    found = []
    for sheet in sheets:
        found.append(HeadedSheet(sheet, finder, wanted))
        if sheet.is_last:
            break
    return found


def _promise(sheet: HeadedSheet) -> tuple[int, ...]:
    """How likely a sheet is to be the one meant."""
    holds_table = sheet.is_table and sheet.has_rows
    return (
        not sheet.is_hidden,
        holds_table,
        not sheet.is_example,
        0 if holds_table else len(sheet.names),
        sheet.has_rows,
    )


def chosen_sheet(
    sheets: Sequence[HeadedSheet], given: FileMapping, recall: Recall | None
) -> tuple[HeadedSheet, FileMapping]:
    """The sheet to read, and what staff have chosen for it, now or for an earlier file."""
    if not sheets:
        raise Refusal(_("The file is empty."))
    ranked = sorted(sheets, key=_promise, reverse=True)
    if given.sheet:
        ranked = [_sheet_named(sheets, given.sheet)]
    if recall and not given.columns:
        for sheet in ranked:
            if not (known := recall(sheet.fingerprint, [shown(each.name) for each in sheets])):
                continue
            if given.sheet:
                return sheet, replace(given, columns=known.columns)
            may_be_meant = sheet is ranked[0] or not (ranked[0].is_table or sheet.is_hidden)
            if known.sheet == shown(sheet.name) if known.sheet else may_be_meant:
                return sheet, known
    return ranked[0], given


def unread_sheets(sheets: Sequence[HeadedSheet]) -> str:
    hidden = _("%(sheet)s (hidden)")
    names = (hidden % {"sheet": s.name} if s.is_hidden else s.name for s in sheets[:30])
    return _("These sheets are not read: %(sheets)s") % {"sheets": "、".join(map(shown, names))}


def _sheet_named(sheets: Sequence[HeadedSheet], name: str) -> HeadedSheet:
    alike = [sheet for sheet in sheets if match_key(sheet.name) == match_key(name)]
    if not alike:
        raise Refusal(_("The file has no sheet named “%(sheet)s”.") % {"sheet": shown(name)})
    return max(alike, key=lambda sheet: sheet.name == name)


def doubt_about(
    other: HeadedSheet, used: HeadedSheet, positions: dict[str, int], mapping: FileMapping
) -> str | None:
    """Why a sheet cannot be left unread unless staff say so."""
    # A choice made for an earlier file excuses examples and near misses, but never more rows.
    is_chosen = bool(mapping.sheet)
    if other.is_hidden or (is_chosen and (other.is_example or not mapping.is_remembered)):
        return None
    names = {"first": shown(used.name), "second": shown(other.name)}
    if other.has_rows and (other.is_table or other.fingerprint == used.fingerprint):
        both = _("Both sheets “%(first)s” and “%(second)s” hold such a table. Keep only one.")
        ours, theirs = (
            [label_of(c) for c in sheet.cells if is_label(c)] for sheet in (used, other)
        )
        differing = "、".join([h for h in (*ours, *theirs) if (h in ours) != (h in theirs)][:10])
        note = differing and _("Only one of them has: %(headers)s.") % {"headers": differing}
        return f"{both % names} {note}".strip()
    if other.is_example:
        return None
    required, labels = used.finder.required, sum(map(is_label, other.cells))
    absent = required - other.names
    lacking = [column.header for name, column in used.finder.columns.items() if name in absent]
    is_near = len(other.names) >= 2 and len(lacking) <= max(1, len(required) // 2)
    is_near |= len(required) == 2 and len(lacking) == 1 and labels == 2
    if not is_chosen:
        if lacking and other.names and (used.is_example or (is_near and other.has_rows)):
            return _(
                "The sheet “%(second)s” is nearly such a table, but lacks %(headers)s. Only "
                "“%(first)s” would be read."
            ) % (names | {"headers": "、".join(lacking)})
        if used.is_example and (other.has_rows or other.is_table) and labels > 2:
            return _("The sheet “%(first)s” seems to be an example for “%(second)s”.") % names
    if not other.is_table and other.continues(positions):
        goes_on = _("The sheet “%(second)s” has no such header, but seems to continue “%(first)s”.")
        return goes_on % names
    return None
