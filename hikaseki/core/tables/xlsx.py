"""xlsx workbooks, streamed.

openpyxl keeps every shared string in memory and builds an object for each empty cell, so a large
sheet is slow and a hostile one unbounded. Only values are needed here, and those are simple.
"""

import posixpath
import re
import tempfile
import zipfile
from array import array
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import archives, limits
from hikaseki.core.tables.markup import MarkupReader, decoded
from hikaseki.core.tables.merges import Merge, with_dittos
from hikaseki.core.tables.number_formats import BUILT_IN, numeric_cell
from hikaseki.core.tables.values import (
    BrokenCell,
    NumberedRow,
    RowRefusal,
    Sheet,
    Value,
    Verbatim,
)

WORKBOOK = "xl/workbook.xml"
_INDEX_BYTES = 32 * limits.MEBIBYTE
_EMPTY_ROW = re.compile(r'<row r="[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?:(?<=/)>|></c>))*+</row>)')
_MERGE = re.compile(r'mergeCell ref="([A-Z]{1,3})([0-9]{1,8}):[A-Z]{1,3}([0-9]{1,8})"')
_LONGEST_MERGE_TAG = 100
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")


def xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[Sheet]:
    """The visible sheets, in order."""
    limits.check_size(sum(m.file_size for m in archive.infolist()), limits.WORKBOOK_UNZIPPED_BYTES)
    with tempfile.SpooledTemporaryFile(32 * limits.MEBIBYTE) as spool:
        index, strings = _Index(), _SharedStrings(spool)
        with archives.refusing_damage():
            for name in (WORKBOOK, "xl/_rels/workbook.xml.rels"):
                index.read(_part(archive, name, _INDEX_BYTES))
            if styles := index.part_of_type.get("styles"):
                index.read(_part(archive, styles, _INDEX_BYTES))
            if shared := index.part_of_type.get("sharedStrings"):
                strings.read(_part(archive, shared))
        for name, relation in index.sheets:
            part = index.part_of_relation.get(relation, "")
            rows = _Cells(index, strings).rows(_part(archive, part))
            yield Sheet(name, with_dittos(rows, _merges(_part(archive, part))))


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


def _part(
    archive: zipfile.ZipFile, name: str, limit: int = limits.WORKBOOK_UNZIPPED_BYTES
) -> Iterator[str]:
    try:
        member = archive.getinfo(name)
    except KeyError:
        raise archives.damaged() from None
    limits.check_size(member.file_size, limit)
    return decoded(archives.unzipped_blocks(archive, member))


class _Index(MarkupReader):
    """The workbook's sheets, where its parts are, and each cell style's number format."""

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[tuple[str, str]] = []
        self.part_of_relation: dict[str, str] = {}
        self.part_of_type: dict[str, str] = {}
        self.counts_from_1904 = False
        self.style_formats: dict[str, str] = {}
        self._formats = dict(BUILT_IN)
        self._section = ""

    def read(self, texts: Iterator[str]) -> None:  # type: ignore[override]
        MarkupReader.__init__(self)
        super().read(texts)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        get = attributes.get
        if tag == "sheet" and get("state", "visible") == "visible":
            relation = next((v for key, v in attributes.items() if key.endswith(":id")), "")
            self.sheets.append((get("name", ""), relation))
        elif tag == "workbookPr" and "date1904" in attributes:
            self.counts_from_1904 = get("date1904") in ("1", "true")
        elif tag == "Relationship":
            part = posixpath.normpath(posixpath.join("xl", get("Target", ""))).lstrip("/")
            self.part_of_relation[get("Id", "")] = part
            self.part_of_type[get("Type", "").rpartition("/")[2]] = part
        elif tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            self._section = tag
        elif tag == "numFmt" and self._section == "numFmts":
            self._formats[int(get("numFmtId", "0"))] = get("formatCode", "")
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
            self._string += text
            if len(self._string) > limits.CELL_CHARACTERS:
                raise Refusal(limits.cell_too_long())

    def take_string(self) -> str:
        text, self._string = self._string, ""
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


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


class _Cells(_TextReader):
    def __init__(self, index: _Index, strings: _SharedStrings) -> None:
        super().__init__()
        self._index, self._strings = index, strings
        self._finished: list[tuple[int, dict[int, Value | int]]] = []
        self._number = self._column = 0
        self._row: dict[int, Value | int] = {}
        self._cell: dict[str, str] = {}
        self._stored = ""
        self._formula: str | None = None

    def rows(self, texts: Iterator[str]) -> Iterator[NumberedRow]:
        # Formatting whole columns leaves a million empty rows, which need not reach the parser.
        try:
            with archives.refusing_damage():
                for _step in self.steps(_EMPTY_ROW.sub("", text) for text in texts):
                    finished, self._finished = self._finished, []
                    for number, cells in finished:
                        if any(row := self._spread(cells)):
                            yield number, row
        except RowRefusal:
            raise archives.damaged() from None

    def _spread(self, cells: dict[int, Value | int]) -> list[Value]:
        """Shared strings are fetched only now, so that one row's are all that is in memory."""
        row: list[Value] = [""] * (max(cells) + 1)
        for column, value in cells.items():
            row[column] = sheet_text(self._strings.get(value)) if isinstance(value, int) else value
        return row

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            self._cell, self._stored, self._formula = attributes, "", None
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
            if (value := self._value()) != "" and 0 <= self._column < limits.COLUMNS:
                self._row[self._column] = value
        elif tag == "row":
            if self._row:
                self._finished.append((self._number, self._row))
        elif tag == "f":
            self._formula = text
        else:
            super().end(tag, text)

    def _value(self) -> Value | int:
        kind, stored = self._cell.get("t", "n"), self._stored
        if kind == "inlineStr":
            return sheet_text(self.take_string())
        if kind == "str":
            return sheet_text(stored)
        if not stored:
            return "" if self._formula is None else _without_result(self._formula)
        if kind == "s":
            return int(stored)
        if kind == "b":
            return "TRUE" if stored in ("1", "true") else "FALSE"
        if kind == "e":
            return BrokenCell(stored)
        with suppress(ValueError):
            if kind == "d":
                return datetime.fromisoformat(stored)
            number_format = self._index.style_formats.get(self._cell.get("s", "0"), "")
            return numeric_cell(
                float(stored), number_format, counts_from_1904=self._index.counts_from_1904
            )
        return stored


def sheet_text(text: str) -> str:
    return Verbatim(text) if text.startswith(("'", "=")) else text


def _without_result(formula: str) -> Value:
    constant = re.fullmatch('"([^"]*)"', formula)
    return constant[1] if constant else BrokenCell(f"={formula}")


@lru_cache(maxsize=1024)
def _column_of(letters: str) -> int:
    number = 0
    for letter in letters[:4].upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
