"""From a file to typed rows. Whatever cannot be read goes to the report, and reading goes on."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import IO, Any

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.imports.cells import Number
from hikaseki.core.imports.columns import Column, DittoError
from hikaseki.core.imports.headers import HeaderFinder, Match, missing_column, units_in_title
from hikaseki.core.imports.report import Problem, Report
from hikaseki.core.tables import limits
from hikaseki.core.tables.encodings import BAD_CHARACTER
from hikaseki.core.tables.reading import sheets_of
from hikaseki.core.tables.units import YEN_PER_KWH, is_a_unit
from hikaseki.core.tables.values import (
    CellError,
    NumberedRow,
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
_SPLIT_NUMBER = re.compile(r"[¥\\]?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")


class Row(dict[str, Any]):
    """Values by column name. A column that the file lacks is absent, not empty."""

    __slots__ = ("number",)
    number: int


def _as_units(filled: dict[int, str]) -> dict[int, str]:
    """The units of a row that holds nothing else, as some files have beneath their header."""
    bare = {position: text.strip("()（）[]-－ ") for position, text in filled.items()}
    is_units = all(
        not text or is_a_unit(text) or _DATE_PATTERN.fullmatch(text) for text in bare.values()
    )
    return bare if is_units and any(bare.values()) else {}


class TableReader:
    def __init__(self, columns: Mapping[str, Column], key: Sequence[str], report: Report) -> None:
        self.columns, self.key, self.report = columns, key, report
        self.finder = HeaderFinder(columns)
        self._required = {name for name, column in columns.items() if not column.optional}
        self._closest: NumberedRow | None = None
        self._title_units: list[str] = []

    def rows(self, file: IO[bytes], *, encoding: str | None = None) -> Iterator[Row]:
        return self.rows_of(sheets_of(file, likeness=self.finder.likeness, encoding=encoding))

    def rows_of(self, sheets: Iterable[Sheet]) -> Iterator[Row]:
        used: Sheet | None = None
        found_header = False
        for sheet in sheets:
            if not (header := self._find_header(sheet)):
                continue
            found_header = True
            if used and next(sheet.rows, None):
                raise Refusal(
                    _("Both sheets “%(first)s” and “%(second)s” hold such a table. Keep only one.")
                    % {"first": shown(used.name), "second": shown(sheet.name)}
                )
            if not used and (layout := self._layout(*header)):
                for row in self._read(sheet, layout, header[1]):
                    used = sheet
                    yield row
        if not found_header:
            self._report_no_header()

    def _find_header(self, sheet: Sheet) -> NumberedRow | None:
        self._title_units = []
        above: NumberedRow = (0, ())
        for number, own in islice(sheet.rows, limits.ROWS_ABOVE_HEADER + 1):
            cells = own
            if above[0] == number - 1:
                stacked = self.finder.stacked(above[1][: limits.COLUMNS], own[: limits.COLUMNS])
                cells = max(own, stacked, key=self.finder.likeness)
            above = number, own
            names = {match.name for match in self.finder.matches(cells)}
            if names and names >= self._required:
                return number, cells
            self._title_units += units_in_title(own)
            if self._closest is None or len(names) > self.finder.likeness(self._closest[1]):
                self._closest = number, cells
        return None

    def _report_no_header(self) -> None:
        if self._closest is None:
            raise Refusal(_("The file is empty."))
        number, cells = self._closest
        if not (names := {match.name for match in self.finder.matches(cells)}):
            if BAD_CHARACTER.search("".join(map(str, cells))):
                raise Refusal(
                    _("The file is not text in a Japanese encoding. Save it as UTF-8 or xlsx.")
                )
            needed = [column.header for column in self.columns.values() if not column.optional]
            raise Refusal(
                _("No header row was found. This kind of file needs the columns: %(headers)s")
                % {"headers": "、".join(needed)}
            )
        for name, column in self.columns.items():
            if name in self._required - names:
                self.report.problem(number, "", missing_column(column))

    def _layout(self, number: int, cells: Sequence[Value]) -> dict[str, Match]:
        """Where each column is in the header row; empty if that has problems."""
        layout: dict[str, Match] = {}
        problems = []
        for match in sorted(self.finder.matches(cells), key=lambda match: match.rank):
            chosen = layout.setdefault(match.name, match)
            if chosen is match:
                message = self.finder.unit_problem(match)
                message = message or self.finder.title_problem(match, self._title_units)
            elif chosen.rank == match.rank:
                message = _("This and “%(header)s” name the same column. Remove one of them.") % {
                    "header": chosen.text
                }
            else:
                continue
            if message:
                problems.append(Problem(number, match.text, message))
        self.report.headers |= {name: match.text for name, match in layout.items()}
        self.report.problems += problems
        for name, match in layout.items():
            if match.rank and self.columns[name].optional:
                self.report.remark(
                    _("The column “%(text)s” is read as %(header)s.")
                    % {"text": match.text, "header": self.columns[name].header}
                )
            if "税" in "".join(match.notes) and self.columns[name].widget.unit == YEN_PER_KWH:
                self.report.remark(
                    _("The figures under “%(text)s” are kept as written, with or without tax.")
                    % {"text": match.text}
                )
        taken = {match.position for match in layout.values()}
        if unused := [shown(c) for i, c in enumerate(cells) if i not in taken and not is_blank(c)]:
            self.report.remark(
                _("These columns are not read: %(headers)s") % {"headers": "、".join(unused[:30])}
            )
        return {} if problems else dict(sorted(layout.items(), key=lambda item: item[1].position))

    def _read(
        self, sheet: Sheet, layout: dict[str, Match], header: Sequence[Value]
    ) -> Iterator[Row]:
        readers = [(name, m.position, self.columns[name].reader()) for name, m in layout.items()]
        width = len(header)
        # A workbook has no delimiter to misplace, so cells beside its table are mere notes.
        is_text = not sheet.name
        beside_blank = {
            name: match
            for name, match in layout.items()
            if is_text and match.position + 1 < width and is_blank(header[match.position + 1])
        }
        above: Sequence[Value] = ()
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
            if errors:
                known = len(self.report.problems)
                whole = self._repeat_above(row, errors, cells, above, layout)
                if errors:
                    self._explain(number, cells, layout, errors)
                    above = whole if len(self.report.problems) > known else ()
                    continue
                cells = whole
            above, row.number = cells, number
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
        elif len(errors) > 1 and self.finder.likeness(cells) >= len(layout):
            if self._layout(number, cells) != layout:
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

    def _check_units(self, number: int, units: dict[int, str], layout: dict[str, Match]) -> None:
        for name, match in layout.items():
            notes = (units.get(match.position, ""),)
            if message := self.finder.unit_problem(Match(name, match.position, "", 0, notes)):
                self.report.problem(number, name, message)
        self.report.skip(number, _("A row of units"))
