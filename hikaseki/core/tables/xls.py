"""Excel 97-2003 workbooks. They hold at most 65,536 rows a sheet, so they are read whole."""

import io
import struct
from collections.abc import Iterator
from typing import IO, Any

import xlrd

from hikaseki.core.tables import archives, limits
from hikaseki.core.tables.merges import Merge, with_dittos
from hikaseki.core.tables.number_formats import BUILT_IN, numeric_cell
from hikaseki.core.tables.values import BrokenCell, NumberedRow, Sheet, Value
from hikaseki.core.tables.xlsx import sheet_text

SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
# An xlsx file with a password is wrapped in the same container as xls.
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")
_FORMULA, _END_OF_SHEET = 0x06, 0x0A
# The record in which a spreadsheet program names the engine that calculated the workbook.
_CALCULATED_BY = b"\xc1\x01\x08\x00\xc1\x01"
_CALCULATE_ON_LOAD = 0x02


def xls_sheets(file: IO[bytes], *, with_hidden: bool = False) -> Iterator[Sheet]:
    limits.check_size(file.seek(0, 2), limits.XLS_BYTES)
    file.seek(0)
    content = file.read()
    try:
        # On demand, xlrd keeps the records, in which alone a formula differs from its result.
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            logfile=io.StringIO(),
        )
        sheets = [(sheet, set(_placeholders(book, sheet))) for sheet in book.sheets()]
    except Exception as error:  # xlrd meets damage with errors of every class
        locked = "encrypted" in str(error) or _ENCRYPTED_XLSX in content
        raise (archives.has_password() if locked else archives.damaged()) from None
    formats = BUILT_IN | {key: f.format_str for key, f in book.format_map.items() if f.format_str}
    styles = {index: formats.get(style.format_key, "") for index, style in enumerate(book.xf_list)}
    for sheet, placeholders in sheets:
        if with_hidden or not sheet.visibility:
            rows = _rows(sheet, styles, placeholders, counts_from_1904=book.datemode == 1)
            merges = [Merge(top + 1, end, column) for top, end, column, _ in sheet.merged_cells]
            yield Sheet(sheet.name, with_dittos(rows, merges), bool(sheet.visibility))


def _placeholders(book: Any, sheet: Any) -> Iterator[tuple[int, int]]:
    """The row and column of each formula that has 0 or empty text for want of a result."""
    if book.biff_version < 80:
        return
    was_calculated = _CALCULATED_BY in book.mem
    position, record = book._sh_abs_posn[sheet.number], None
    while record != _END_OF_SHEET:
        record, length = struct.unpack_from("<HH", book.mem, position)
        if record == _FORMULA:
            row, column, result, flags = struct.unpack_from("<HH2x8sH", book.mem, position + 4)
            is_empty = result[0] == 3 and result.endswith(b"\xff\xff")
            is_due = flags & _CALCULATE_ON_LOAD
            if (is_empty and (is_due or not was_calculated)) or (is_due and not any(result)):
                yield row, column
        position += 4 + length


def _rows(
    sheet: Any,
    styles: dict[int, str],
    placeholders: set[tuple[int, int]],
    *,
    counts_from_1904: bool,
) -> Iterator[NumberedRow]:
    def value(cell: Any, place: tuple[int, int]) -> Value:
        if place in placeholders:
            return BrokenCell("=…")
        number_format = styles.get(cell.xf_index, "")
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return numeric_cell(cell.value, number_format, counts_from_1904=counts_from_1904)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return BrokenCell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return sheet_text(cell.value, number_format)

    for index in range(sheet.nrows):
        if any(cells := [value(cell, (index, at)) for at, cell in enumerate(sheet.row(index))]):
            yield index + 1, cells
