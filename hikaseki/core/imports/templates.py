"""An empty workbook for a kind, formatted so that Excel leaves codes as they are typed."""

import io
from typing import Any

from hikaseki.core.imports.resources import ImportResource
from hikaseki.core.tables.writing import SHEET_ROWS, column_width, heading_format, new_workbook

_DROP_DOWN_CHARACTERS = 255
_TEXT_WIDTH = 26


def template_of(resource: ImportResource) -> bytes:
    file = io.BytesIO()
    with new_workbook(file) as workbook:
        _add_table(workbook, resource)
        _add_guide(workbook, resource)
    return file.getvalue()


def _add_table(workbook: Any, resource: ImportResource) -> None:
    sheet = workbook.add_worksheet("データ")
    sheet.freeze_panes(1, 0)
    required, optional = heading_format(workbook), heading_format(workbook, "#F2F2F2")
    for position, column in enumerate(resource._offered_columns().values()):
        cell, offered = column.widget, column.widget.offered()
        is_free_text = cell.excel_format == "@" and not offered
        width = _TEXT_WIDTH if is_free_text else max(map(column_width, [column.header, *offered]))
        style = workbook.add_format({"num_format": cell.excel_format})
        sheet.set_column(position, position, width, style)
        sheet.write_string(0, position, column.header, optional if column.optional else required)
        if 0 < len(",".join(offered)) <= _DROP_DOWN_CHARACTERS:
            rule = {"validate": "list", "source": offered, "error_type": "warning"}
            sheet.data_validation(1, position, SHEET_ROWS - 1, position, rule)


def _add_guide(workbook: Any, resource: ImportResource) -> None:
    sheet = workbook.add_worksheet("記入方法")
    sheet.set_column(0, 0, 26)
    sheet.set_column(2, 2, 90)
    sheet.write_row(0, 0, ("列", "入力", "単位・例・選択肢"), heading_format(workbook))
    for number, column in enumerate(resource._offered_columns().values(), 1):
        texts = (column.header, "任意" if column.optional else "必須", column.widget.hint())
        for position, text in enumerate(texts):
            sheet.write_string(number, position, text)
