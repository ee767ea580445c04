"""Tables out: CSV for scripts or for Excel, and xlsx. Text stays text, and numbers stay numbers."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from itertools import chain
from typing import IO, Any

from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.core.bulk import chunked
from hikaseki.core.errors import Refusal
from hikaseki.core.tables.formulas import guarded

SHEET_ROWS = 1_048_576
_EXCEL_DIGITS = 15
_CHUNK_ROWS = 2_000
# Signs that Macs and the web type with other code points than Windows, each with CP932's own.
_WINDOWS_SIGNS = str.maketrans(
    "\u301c\u223c\u2212\u2014\u2013\u2012\u2011\u2016\xa2\xa3\xac\xa5\u203e\xaf\xa6\xb7\u2022\xa0",
    "～～－―－－‐∥￠￡￢￥￣￣￤・・ ",
)
_KANA_AND_MARK = re.compile("[ぁ-ヾ][\u3099\u309a]")

Rows = Iterable[Sequence[Any]]


class FileFormat(StrEnum):
    CSV = "csv"
    CP932 = "cp932"
    XLSX = "xlsx"

    @property
    def suffix(self) -> str:
        return ".xlsx" if self is FileFormat.XLSX else ".csv"


def write_table(
    file: IO[bytes], file_format: FileFormat, headers: Sequence[str], rows: Rows
) -> None:
    if file_format is FileFormat.XLSX:
        with new_workbook(file) as workbook:
            write_sheet(workbook, headers, rows)
    elif file_format is FileFormat.CP932:
        file.writelines(csv_text(headers, _fit_for_cp932(headers, rows), "\r\n", "cp932"))
    else:
        file.write("\ufeff".encode())
        file.writelines(csv_text(headers, rows, "\r\n", "utf-8"))


def csv_text(headers: Sequence[str], rows: Rows, line_end: str, encoding: str) -> Iterator[bytes]:
    """In pieces. Nothing comes before the first rows exist, so that a refusal writes nothing."""
    for chunk in chunked(chain([headers], rows), _CHUNK_ROWS):
        text = io.StringIO()
        csv.writer(text, lineterminator=line_end).writerows(
            [guarded(value) if isinstance(value, str) else as_text(value) for value in row]
            for row in chunk
        )
        yield text.getvalue().encode(encoding)


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime):
        return timezone.localtime(value).strftime("%Y-%m-%d %H:%M:%S")
    return str(value)


def _fit_for_cp932(headers: Sequence[str], rows: Rows) -> Rows:
    for number, row in enumerate(rows, 2):
        yield [
            _in_cp932(value, number, header) if isinstance(value, str) else value
            for header, value in zip(headers, row, strict=True)
        ]


def _in_cp932(text: str, row: int, header: str) -> str:
    """A sign may take its twin's place, but no letter of a name is ever swapped or dropped."""
    if _survives_cp932(text):
        return text
    # Only kana are composed: normalising all of it would turn some kanji into others.
    text = _KANA_AND_MARK.sub(lambda pair: unicodedata.normalize("NFC", pair[0]), text)
    text = text.translate(_WINDOWS_SIGNS)
    if character := next((c for c in text if not _survives_cp932(c)), None):
        raise Refusal(
            _(
                "Row %(row)s, %(column)s: Shift_JIS (CP932) cannot hold “%(character)s” "
                "(U+%(code)s). Export as UTF-8 or xlsx instead."
            )
            % {
                "row": row,
                "column": header,
                "character": character,
                "code": f"{ord(character):04X}",
            }
        )
    return text


def _survives_cp932(text: str) -> bool:
    return text.isascii() or text.encode("cp932", "replace").decode("cp932") == text


def new_workbook(file: IO[bytes]) -> Any:
    import xlsxwriter  # slow to load, and most commands never need it

    return xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True})


def heading_format(workbook: Any, colour: str = "#E2EFDA") -> Any:
    return workbook.add_format({"bold": True, "bg_color": colour, "bottom": 1, "num_format": "@"})


def column_width(text: str) -> int:
    return min(50, max(12, len(text.encode("cp932", "replace")) + 3))


def write_sheet(workbook: Any, headers: Sequence[str], rows: Rows, name: str | None = None) -> Any:
    sheet = workbook.add_worksheet(name)
    text, day, moment = (
        workbook.add_format({"num_format": code})
        for code in ("@", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss")
    )
    heading = heading_format(workbook)
    widths = [column_width(header) for header in headers]
    for column, header in enumerate(headers):
        sheet.write_string(0, column, header, heading)
    for number, row in enumerate(rows, 1):
        if number >= SHEET_ROWS:
            raise Refusal(_("There are more rows than a sheet can hold. Export as CSV."))
        for column, value in enumerate(row):
            if value is None or value == "":
                continue
            if isinstance(value, datetime):
                local = timezone.make_naive(value)
                sheet.write_datetime(number, column, local, moment)
            elif isinstance(value, date):
                sheet.write_datetime(number, column, value, day)
            elif isinstance(value, int | Decimal) and _fits_excel(value):
                sheet.write_number(number, column, value)
            else:
                _write_text(sheet, number, column, as_text(value), text)
            if number < _CHUNK_ROWS:
                widths[column] = max(widths[column], column_width(as_text(value)))
    for column, width in enumerate(widths):
        sheet.set_column(column, column, width)
    sheet.freeze_panes(1, 0)
    return sheet


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup, and would write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _fits_excel(number: int | Decimal) -> bool:
    return len(Decimal(number).as_tuple().digits) <= _EXCEL_DIGITS
