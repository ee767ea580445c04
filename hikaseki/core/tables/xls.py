"""Excel 97-2003 workbooks. They hold at most 65,536 rows a sheet, so they are read whole."""

import io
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


def xls_sheets(file: IO[bytes]) -> Iterator[Sheet]:
    limits.check_size(file.seek(0, 2), limits.XLS_BYTES)
    file.seek(0)
    content = file.read()
    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:  # xlrd meets damage with errors of every class
        locked = "encrypted" in str(error) or _ENCRYPTED_XLSX in content
        raise (archives.has_password() if locked else archives.damaged()) from None
    formats = {key: entry.format_str or "" for key, entry in book.format_map.items()} | BUILT_IN
    styles = {index: formats.get(style.format_key, "") for index, style in enumerate(book.xf_list)}
    for sheet in book.sheets():
        if not sheet.visibility:
            rows = _rows(sheet, styles, counts_from_1904=book.datemode == 1)
            merges = [Merge(top + 1, end, column) for top, end, column, _ in sheet.merged_cells]
            yield Sheet(sheet.name, with_dittos(rows, merges))


def _rows(sheet: Any, styles: dict[int, str], *, counts_from_1904: bool) -> Iterator[NumberedRow]:
    def value(cell: Any) -> Value:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            number_format = styles.get(cell.xf_index, "")
            return numeric_cell(cell.value, number_format, counts_from_1904=counts_from_1904)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return BrokenCell(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return sheet_text(cell.value)

    for index in range(sheet.nrows):
        if any(cells := [value(cell) for cell in sheet.row(index)]):
            yield index + 1, cells
