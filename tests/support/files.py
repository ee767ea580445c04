"""Files as staff and grid operators send them."""

import csv
import io
import zipfile

import openpyxl
import pytest

from hikaseki.billing.resources.usage import UsageImport
from hikaseki.core.errors import Refusal
from hikaseki.core.imports.operations import ImportRefusal
from tests.support.sample import import_text

POINT = "0311234567890100007920"


def csv_of(rows, delimiter=",", line_end="\r\n"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows(rows)
    return text.getvalue()


def workbook_of(*sheets, formats=None, merged=()):
    """`formats` gives the number formats of cells on the first sheet, as in {"D2": "0%"}."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        book.worksheets[0][cell].number_format = number_format
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def zip_of(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read_file(content, resource=UsageImport):
    """The rows and the report, with no write. A refusal is the report's last problem."""
    reader, rows = resource(), []
    try:
        rows.extend(
            reader.read(io.BytesIO(content.encode() if isinstance(content, str) else content))
        )
    except Refusal as refusal:
        reader.report.problem(getattr(refusal, "row", 0), "", refusal)
    return rows, reader.report


def problems_of(kind, content, **options):
    with pytest.raises(ImportRefusal) as refused:
        import_text(kind, content, **options)
    return refused.value.problems


def places_of(problems):
    return [(problem.row, problem.column) for problem in problems]


def counts_of(record):
    return record.new_count, record.changed_count, record.unchanged_count, record.skipped_count
