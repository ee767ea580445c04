"""xlsx workbooks, streamed.

Libraries hold a whole sheet or every shared string in memory, or give no display formats, without
which a code, a percentage or a date cannot be read as it is shown.
"""

import math
import re
import tempfile
import zipfile
from array import array
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import archives, limits
from hikaseki.core.tables._display import shown_text
from hikaseki.core.tables._package import INDEX_BYTES, USUAL_WORKBOOK, Package
from hikaseki.core.tables._padding import PaddingBudget
from hikaseki.core.tables.markup import MarkupReader
from hikaseki.core.tables.merges import Merge, with_dittos
from hikaseki.core.tables.number_formats import BUILT_IN, date_cell, numeric_cell
from hikaseki.core.tables.values import (
    BrokenCell,
    FormattedText,
    NumberedRow,
    RowRefusal,
    Sheet,
    Value,
    Verbatim,
)

WORKBOOK = USUAL_WORKBOOK
_EMPTY_ROW = re.compile(r'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)')
_MERGE = re.compile(r'mergeCell ref="([A-Z]{1,3})([0-9]{1,8}):[A-Z]{1,3}([0-9]{1,8})"')
_LONGEST_MERGE_TAG = 100
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_ZERO = re.compile(r"0(\.0+)?")
_ARITHMETIC = re.compile(r"[-+]?[0-9]{1,15}(\.[0-9]{1,15})?([-+*][0-9]{1,15}(\.[0-9]{1,15})?)*")
_TAGS_PER_ROW = 40
_EXCEL_COLUMNS = 16_384
_YES, _NO = ("1", "true"), ("0", "false")


def xlsx_sheets(archive: zipfile.ZipFile, *, with_hidden: bool = False) -> Iterator[Sheet]:
    """The sheets, in order."""
    limits.check_size(sum(m.file_size for m in archive.infolist()), limits.WORKBOOK_UNZIPPED_BYTES)
    package = Package(archive)
    workbook = package.workbook()
    parts, budget = package.relations(workbook), package.budget
    with tempfile.SpooledTemporaryFile(32 * limits.MEBIBYTE) as spool:
        index, strings = _Index(), _SharedStrings(spool)
        with archives.refusing_damage():
            index.read(budget.for_tags(package.text_of(workbook, INDEX_BYTES)))
            if styles := parts.by_type.get("styles"):
                index.read(budget.for_tags(package.text_of(styles, INDEX_BYTES)))
            if shared := parts.by_type.get("sharedStrings"):
                strings.read(budget.for_tags(package.text_of(shared)))
        sheets = [sheet for sheet in index.sheets if with_hidden or not sheet[2]]
        for count, (name, relation, is_hidden) in enumerate(sheets, 1):
            part = parts.by_id.get(relation, "")
            rows = _Cells(index, strings, budget).rows(package.text_of(part))
            rows = with_dittos(rows, _merges(package.text_of(part)))
            yield Sheet(name, rows, is_hidden, is_last=count == len(sheets))


def _merges(texts: Iterator[str]) -> Iterator[Merge]:
    """They are listed after the cells, so the sheet is searched once before it is parsed."""
    count, rest = 0, ""
    for text in texts:
        whole, _bracket, rest = (rest[-_LONGEST_MERGE_TAG:] + text).rpartition(">")
        for letters, top, bottom in _MERGE.findall(whole):
            if int(bottom) > int(top):
                count += 1
                yield Merge(int(top), int(bottom), _column_of(letters))
        if count > limits.MERGES:
            raise Refusal(
                _("The sheet has more than the limit of %(limit)s merged cells. Unmerge them.")
                % {"limit": f"{limits.MERGES:,}"}
            )


class _Index(MarkupReader):
    """The workbook's sheets, its settings, and each cell style's number format."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[tuple[str, str, bool]] = []
        self.is_calculated = True
        self.counts_from_1904 = False
        self.style_formats: dict[str, str] = {}
        self._formats = dict(BUILT_IN)
        self._section = ""

    def read(self, texts: Iterator[str]) -> None:  # type: ignore[override]
        MarkupReader.__init__(self)
        super().read(texts)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        get = attributes.get
        if tag == "sheet":
            relation = next((v for key, v in attributes.items() if key.endswith(":id")), "")
            is_hidden = get("state", "visible") != "visible"
            self.sheets.append((_unescaped(get("name", "")), relation, is_hidden))
            if len(self.sheets) > limits.ARCHIVE_MEMBERS:
                raise archives._too_many_files()
        elif tag == "workbookPr" and "date1904" in attributes:
            self.counts_from_1904 = get("date1904") in _YES
        elif tag == "calcPr":
            # A program that cannot calculate leaves it to whichever next opens the workbook.
            self.is_calculated = not (
                get("fullCalcOnLoad") in _YES
                or get("calcCompleted") in _NO
                or (get("calcMode") == "manual" and get("calcOnSave") in _NO)
            )
        elif tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            self._section = tag
        elif tag == "numFmt" and self._section == "numFmts":
            self._formats[int(get("numFmtId", "0"))] = _unescaped(get("formatCode", ""))
        elif tag == "xf" and self._section == "cellXfs":
            number_format = self._formats.get(int(get("numFmtId", "0")), "")
            self.style_formats[str(len(self.style_formats))] = number_format


class _TextReader(MarkupReader):
    """Joins a string's runs, leaving out the furigana that Japanese Excel stores beside them."""

    def __init__(self) -> None:
        super().__init__()
        self._string = ""
        self._in_furigana = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "rPh":
            self._in_furigana = True

    def end(self, tag: str, text: str) -> None:
        if tag == "rPh":
            self._in_furigana = False
        elif tag == "t" and not self._in_furigana:
            self._string += _unescaped(text)
            if len(self._string) > limits.CELL_CHARACTERS:
                raise Refusal(limits.cell_too_long())

    def take_string(self) -> str:
        text, self._string = self._string, ""
        return text


class _SharedStrings(_TextReader):
    """Kept in a temporary file, since a million rows have millions of them."""

    def __init__(self, spool: IO[bytes]) -> None:
        super().__init__()
        self._spool = spool
        self._offsets = array("Q", [0])
        self.get = lru_cache(maxsize=2048)(self._load)

    def end(self, tag: str, text: str) -> None:
        if tag != "si":
            return super().end(tag, text)
        written = self._spool.write(self.take_string().encode("utf-8", "surrogatepass"))
        self._offsets.append(self._offsets[-1] + written)
        if len(self._offsets) > limits.ROWS:
            raise limits.too_many_rows()
        return None

    def _load(self, position: int) -> str:
        if not 0 <= position < len(self._offsets) - 1:
            raise archives.damaged()
        start, end = self._offsets[position : position + 2]
        self._spool.seek(start)
        return self._spool.read(end - start).decode("utf-8", "surrogatepass")


# A shared string's position, and its cell's number format.
_SharedString = tuple[int, str]


class _Cells(_TextReader):
    def __init__(self, index: _Index, strings: _SharedStrings, budget: PaddingBudget) -> None:
        super().__init__()
        self._index, self._strings, self._budget = index, strings, budget
        # A header is read whole, so that a column past the limit can be told from a missing one.
        self._width, self._rows_read = max(_EXCEL_COLUMNS, limits.COLUMNS), 0
        self._finished: list[tuple[int, dict[int, Value | _SharedString]]] = []
        self._number = self._column = 0
        self._row: dict[int, Value | _SharedString] = {}
        self._cell: dict[str, str] = {}
        self._stored: str | None = None
        self._formula: str | None = None

    def rows(self, texts: Iterator[str]) -> Iterator[NumberedRow]:
        # Formatting whole columns leaves a million empty rows, which need not reach the parser.
        filled = self._budget.for_tags(_EMPTY_ROW.sub("", text) for text in texts)
        try:
            with archives.refusing_damage():
                for _step in self.steps(filled):
                    finished, self._finished = self._finished, []
                    for number, cells in finished:
                        if any(row := self._spread(cells)):
                            self._budget.earn(_TAGS_PER_ROW)
                            yield number, row
        except RowRefusal:
            raise archives.damaged() from None

    def _spread(self, cells: dict[int, Value | _SharedString]) -> list[Value]:
        """Shared strings are fetched only now, so that one row's are all that is in memory."""
        row: list[Value] = [""] * (max(cells) + 1)
        for column, value in cells.items():
            row[column] = (
                sheet_text(self._strings.get(value[0]), value[1])
                if isinstance(value, tuple)
                else value
            )
        return row

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            self._cell, self._stored, self._formula = attributes, None, None
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_of(letters) if letters else self._column + 1
        elif tag == "row":
            self._number = int(attributes.get("r", self._number + 1))
            self._row, self._column = {}, -1
            if not 0 < self._number <= limits.ROWS:
                raise limits.too_many_rows()
        else:
            super().start(tag, attributes)

    def end(self, tag: str, text: str) -> None:
        if tag == "v":
            self._stored = text
        elif tag == "c":
            if (value := self._value()) != "" and 0 <= self._column < self._width:
                self._row[self._column] = value
        elif tag == "row":
            if self._row:
                self._finished.append((self._number, self._row))
                self._rows_read += 1
                if self._rows_read == limits.ROWS_ABOVE_HEADER + 1:
                    self._width = limits.COLUMNS
        elif tag == "f":
            self._formula = text
        else:
            super().end(tag, text)

    def _value(self) -> Value | _SharedString:
        kind, stored = self._cell.get("t", "n"), self._stored or ""
        number_format = self._index.style_formats.get(self._cell.get("s", "0"), "")
        if kind == "inlineStr" and (text := self.take_string()):
            return sheet_text(text, number_format)
        if self._formula is not None and self._lacks_result(kind, self._formula):
            return _without_result(_unescaped(self._formula))
        if not stored:
            return ""
        if kind == "s":
            return int(stored), number_format
        if kind in ("str", "inlineStr"):
            return sheet_text(_unescaped(stored), number_format)
        if kind == "b":
            return "TRUE" if stored in _YES else "FALSE"
        if kind == "e":
            return BrokenCell(stored)
        with suppress(ValueError):
            if kind == "d":
                return date_cell(datetime.fromisoformat(stored), number_format)
            return numeric_cell(
                float(stored), number_format, counts_from_1904=self._index.counts_from_1904
            )
        return stored

    def _lacks_result(self, kind: str, formula: str) -> bool:
        """Whether the formula was saved with no result, or with a placeholder: 0 or empty text."""
        if not self._stored:
            return not (kind == "str" and self._stored == "" and self._index.is_calculated)
        if kind not in ("n", "str") or not _ZERO.fullmatch(self._stored):
            return False
        if _ARITHMETIC.fullmatch(formula := formula.replace(" ", "")):
            terms = re.findall("[-+]?[^-+]+", formula)
            return sum(math.prod(map(Fraction, term.split("*"))) for term in terms) != 0
        return not self._index.is_calculated


def sheet_text(text: str, number_format: str = "") -> str:
    if number_format and (whole := shown_text(text, number_format)) != text:
        formatted = FormattedText(whole)
        formatted.bare = text
        return formatted
    return Verbatim(text) if text.startswith(("'", "=")) else text


def _unescaped(text: str) -> str:
    """A workbook writes what XML cannot hold as UTF-16 code units, such as _x000D_."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
    return units.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "surrogatepass")


def _without_result(formula: str) -> Value:
    constant = re.fullmatch('"((?:[^"]|"")*)"', formula)
    return sheet_text(constant[1].replace('""', '"')) if constant else BrokenCell(f"={formula}")


@lru_cache(maxsize=1024)
def _column_of(letters: str) -> int:
    number = 0
    for letter in letters[:4].upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
