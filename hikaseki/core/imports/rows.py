"""From a file to typed rows. Whatever cannot be read goes to the report, and reading goes on."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.imports._layout import HeaderLayout
from hikaseki.core.imports._mappings import Recall, positions_of
from hikaseki.core.imports._sheets import (
    HeadedSheet,
    chosen_sheet,
    doubt_about,
    headed_sheets,
    unread_sheets,
)
from hikaseki.core.imports._source import FileMapping, FileSource
from hikaseki.core.imports._stated_units import subject_of_unit_header
from hikaseki.core.imports.cells import Number
from hikaseki.core.imports.columns import Column, DittoError
from hikaseki.core.imports.headers import HeaderFinder, Match, label_of, units_in_title
from hikaseki.core.imports.report import Problem, Report
from hikaseki.core.tables import limits
from hikaseki.core.tables._padding import PaddingBudget
from hikaseki.core.tables.encodings import BAD_CHARACTER
from hikaseki.core.tables.reading import sheets_of
from hikaseki.core.tables.units import is_a_unit
from hikaseki.core.tables.values import (
    CellError,
    Sheet,
    Value,
    is_blank,
    is_ditto,
    shown,
)
from hikaseki.core.text import match_key

_TOTAL = re.compile(
    r"[【\[(<*■]*((総|小|中|累|合|総合)?計|(grand|sub)?totals?|sum|件数|平均|average)([】\])>*:(].*|[0-9,]+件)?"
    r"|.{1,20}(合計|小計|集計)"
)
_NOTE = re.compile(
    r"[※*#(【]|注|備考|以上|以下余白|出力|作成|印刷|出典|note|source|[0-9,]+件"
    r"|[0-9/]+(ペ-ジ|頁)|page"
)
_RULED_LINE = re.compile(r"[-=_─━－\s]+")
_DATE_PATTERN = re.compile("[ymd/.-]{6,10}|年月日", re.IGNORECASE)
# Finding that a row is only a note or a ruled line takes as long as reading so many tags.
_ROW_AS_PADDING = 20
_SPLIT_NUMBER = re.compile(r"[¥\\]?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")


class Row(dict[str, Any]):
    """Values by column name. A column that the file lacks is absent, not empty."""

    __slots__ = ("number",)
    number: int


class IncompleteRow(Row):
    """What could be read of a row. It is checked as far as that allows, and never kept."""

    __slots__ = ("unread",)
    unread: set[str]


def _as_units(filled: dict[int, str]) -> dict[int, str]:
    """The units of a row that holds nothing else, as some files have beneath their header."""
    bare = {position: text.strip("()（）[]-－ ") for position, text in filled.items()}
    bare = {at: text for at, text in bare.items() if subject_of_unit_header(match_key(text)) != ""}
    is_units = all(
        not text or is_a_unit(text) or _DATE_PATTERN.fullmatch(text) for text in bare.values()
    )
    return bare if is_units and any(bare.values()) else {}


class TableReader:
    def __init__(
        self,
        columns: Mapping[str, Column],
        key: Sequence[str],
        report: Report,
        *,
        mapping: FileMapping | None = None,
        recall: Recall | None = None,
        incomplete: list[IncompleteRow] | None = None,
    ) -> None:
        """`mapping` is what staff chose for this file, and `recall` finds what they chose before.

        Rows with an unreadable cell are added to `incomplete`.
        """
        self.columns, self.key, self.report = columns, key, report
        self.finder = HeaderFinder(columns)
        self._mapping, self._recall = mapping or FileMapping(), recall
        self._incomplete = [] if incomplete is None else incomplete
        self._required = self.finder.required
        self._picks: dict[str, int | None] = {}
        self._title_units: list[str] = []

    def rows(self, file: IO[bytes], *, encoding: str | None = None) -> Iterator[Row]:
        likeness = self._likeness
        return self.rows_of(sheets_of(file, likeness=likeness, encoding=encoding, with_hidden=True))

    def _likeness(self, cells: Sequence[Value]) -> int:
        # Where no header is known, the delimiter that splits a line at all is the likeliest.
        return 2 * self.finder.likeness(cells) + (len(cells) > 1)

    def rows_of(self, sheets: Iterable[Sheet]) -> Iterator[Row]:
        given = self._mapping
        wanted = [pick for pick in given.columns.values() if isinstance(pick, str)]
        found = headed_sheets(sheets, self.finder, wanted)
        used, mapping = chosen_sheet(found, given, self._recall)
        self._title_units = used.title_units()
        source = self.report.source = FileSource(
            sheet=shown(used.name),
            sheets=[shown(sheet.name) for sheet in found],
            row=used.number,
            headers=[label_of(cell) for cell in used.cells[: limits.COLUMNS]],
            fingerprint=used.fingerprint,
            is_in_doubt=bool(used.cells),
        )
        self._picks = positions_of(mapping, self.columns, used.cells)
        source.mapping = replace(mapping, columns=self._picks)
        others = [sheet for sheet in found if sheet is not used and sheet.cells]
        if others:
            self.report.remark(unread_sheets(others))
        if not (used.names or self._picks):
            raise self._no_header(used)
        layout = self._layout(used.cells)
        if title := used.title_of_other_period():
            layout.doubt_period(title)
        layout.tell(self.report, used.number)
        source.columns = layout.positions
        if layout.doubts:
            return
        for other in others:
            if doubt := doubt_about(other, used, layout.positions, mapping):
                cure = _("Correct the workbook, or choose the sheet to read.")
                self.report.problem(0, "", f"{doubt} {cure}")
        source.is_in_doubt = bool(self.report.problems)
        yield from self._read(used.body(), layout)

    def _layout(self, cells: Sequence[Value]) -> HeaderLayout:
        return HeaderLayout(self.finder, cells, self._picks, self._title_units)

    def _no_header(self, sheet: HeadedSheet) -> Refusal:
        if not sheet.cells:
            return Refusal(_("The file is empty."))
        if BAD_CHARACTER.search("".join(map(str, sheet.cells))):
            return Refusal(
                _("The file is not text in a Japanese encoding. Save it as UTF-8 or xlsx.")
            )
        needed = [column.header for column in self.columns.values() if not column.optional]
        message = _("No header row was found. This kind of file needs the columns: %(headers)s")
        message %= {"headers": "、".join(needed)}
        return Refusal(f"{message} {limits._past_last_column()}" if sheet.is_too_wide else message)

    def _read(self, sheet: Sheet, whole_layout: HeaderLayout) -> Iterator[Row]:
        layout, header = whole_layout.matches, whole_layout.cells
        readers = [(name, m.position, self.columns[name].reader()) for name, m in layout.items()]
        width = len(header)
        # A workbook has no delimiter to misplace, so cells beside its table are mere notes.
        is_text = not sheet.name
        beside_blank = {
            name: match
            for name, match in layout.items()
            if is_text and match.position + 1 < width and is_blank(header[match.position + 1])
        }
        unit_columns = list(whole_layout.unit_checks.items())
        names = {match.position: name for name, match in layout.items()}
        above: Sequence[Value] = ()
        budget = PaddingBudget()
        for number, cells in sheet.rows:
            if len(cells) < width:
                cells = [*cells, *[""] * (width - len(cells))]
            if (is_text and len(cells) > width and self._is_shifted(cells, layout, width)) or (
                beside_blank and self._is_shifted(cells, beside_blank, width)
            ):
                self.report.problem(
                    number,
                    "",
                    _("The row has more cells than the header. Quote any value with a comma."),
                )
                continue
            row = Row()
            errors: dict[str, CellError] = {}
            for name, position, read in readers:
                try:
                    row[name] = read(cells[position])
                except CellError as error:
                    errors[name] = error
            for position, check in unit_columns:
                for at, message in check(cells[position]):
                    if row.get(names[at]) is not None:
                        del row[names[at]]
                        errors[names[at]] = CellError(message)
            if errors:
                known = len(self.report.problems)
                whole = self._repeat_above(row, errors, cells, above, layout)
                if errors:
                    self._explain(number, cells, layout, errors, row)
                    above = whole if len(self.report.problems) > known else ()
                    budget.spend(0 if above else _ROW_AS_PADDING)
                    continue
                cells = whole
            above, row.number = cells, number
            budget.earn(3 * _ROW_AS_PADDING)
            yield row

    def _repeat_above(
        self,
        row: Row,
        errors: dict[str, CellError],
        cells: Sequence[Value],
        above: Sequence[Value],
        layout: dict[str, Match],
    ) -> list[Value]:
        """Moves each ditto from `errors` into `row`, and returns the cells spelled out."""
        whole = list(cells)
        for name, match in layout.items() if above else ():
            if isinstance(errors.get(name), DittoError) and self.columns[name].may_repeat_above:
                whole[match.position] = above[match.position]
                with suppress(CellError):
                    row[name] = self.columns[name].read(above[match.position])
                    del errors[name]
        # In the file's order, since repeated rows are compared value by value.
        row.update({name: row.pop(name) for name in layout if name in row})
        return whole

    def _is_shifted(self, cells: Sequence[Value], layout: dict[str, Match], width: int) -> bool:
        """Whether a comma within a value has pushed the later cells along."""
        return not all(map(is_blank, cells[width:])) or any(
            _SPLIT_NUMBER.fullmatch(f"{cells[match.position]},{cells[match.position + 1]}")
            for name, match in layout.items()
            if isinstance(self.columns[name].widget, Number)
        )

    def _explain(
        self,
        number: int,
        cells: Sequence[Value],
        layout: dict[str, Match],
        errors: dict[str, CellError],
        row: Row,
    ) -> None:
        """Reports a row that does not parse: as skipped if it is no data, else with its errors."""
        filled = {
            i: str(cell) for i, cell in enumerate(cells) if not (is_blank(cell) or is_ditto(cell))
        }
        if all(_RULED_LINE.fullmatch(text) for text in filled.values()):
            return
        first = next(iter(filled.values()))
        keys = [filled.get(layout[name].position) for name in self.key if name in self._required]
        label = match_key(first[:80])
        if _TOTAL.fullmatch(label) and (None in keys or first in keys):
            self.report.skip(number, _("A row of totals"))
        elif len(filled) == 1 and _NOTE.match(label):
            self.report.skip(number, _("A note: %(text)s") % {"text": shown(first)})
            for name, match in layout.items():
                if wrong := self.finder.title_problem(match, units_in_title([first])):
                    self.report.problem(number, name, wrong)
        elif len(errors) > 1 and self._is_header(cells, layout):
            again = self._layout(cells)
            self.report.problems += [Problem(number, *doubt) for doubt in again.doubts]
            if again.matches != layout:
                self.report.problem(number, "", _("This header differs from the first one."))
            self.report.skip(number, _("The header again"))
        elif units := _as_units(filled):
            self._check_units(number, units, layout)
        elif len(filled) == 1 and len(errors) > 2:
            message = _("The row holds only “%(text)s”. If it is a note, remove it.")
            self.report.problem(number, "", message % {"text": shown(first)})
        else:
            for name, error in errors.items():
                self.report.problem(number, name, error)
            incomplete = IncompleteRow(row)
            incomplete.number, incomplete.unread = number, set(errors)
            self._incomplete.append(incomplete)
            self.report.unjudged[number] = set(errors)

    def _is_header(self, cells: Sequence[Value], layout: dict[str, Match]) -> bool:
        is_same = all(label_of(cells[match.position]) == match.text for match in layout.values())
        return is_same or self.finder.likeness(cells) >= len(layout)

    def _check_units(self, number: int, units: dict[int, str], layout: dict[str, Match]) -> None:
        for name, match in layout.items():
            notes = (units.get(match.position, ""),)
            if message := self.finder.unit_problem(Match(name, match.position, "", 0, notes)):
                self.report.problem(number, name, message)
        self.report.skip(number, _("A row of units"))
