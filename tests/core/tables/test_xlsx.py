"""Our reader against an independent one, and on workbooks that other programs pack oddly."""

import io
import random
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from hikaseki.core.errors import Refusal
from hikaseki.core.tables.reading import sheets_of
from hikaseki.core.tables.values import SheetNumber
from tests.support.files import members_of, zip_of

LETTERS = "aZ09 &<>\"'_x架空㈱髙𠮷ｶﾞ〜\n\t"
NUMBER_FORMATS = [
    "General",
    "0.00",
    "#,##0",
    "0%",
    "0000",
    '"C"000\\-00',
    '#,##0" days"',
    "0.0E+00",
]
DATE_FORMATS = [
    "yyyy/m/d",
    "mm-dd-yy",
    '[$-411]ggge"年"m"月"d"日"',
    "yyyy-mm-dd hh:mm:ss",
    "mmm-yy",
]


def any_cell(chance):
    """A value and its format."""
    seconds = chance.choice([0, chance.randrange(86_400)])
    day = date(1950, 1, 1) + timedelta(chance.randrange(40_000))
    return chance.choice(
        [
            ("架" + "".join(chance.choices(LETTERS, k=chance.randrange(12))), "General"),
            (chance.randrange(-(10**9), 10**12), chance.choice(NUMBER_FORMATS)),
            (round(chance.uniform(-1e4, 1e6), 4), chance.choice(NUMBER_FORMATS)),
            (datetime.combine(day, time()) + timedelta(0, seconds), chance.choice(DATE_FORMATS)),
            (chance.random() < 0.5, "General"),
        ]
    )


def by_xlsxwriter(file, sheets, chance):
    options = {name: chance.random() < 0.5 for name in ("date_1904", "constant_memory")}
    with xlsxwriter.Workbook(file, options) as workbook:
        for cells in sheets:
            sheet = workbook.add_worksheet()
            for place, (value, number_format) in sorted(cells.items()):
                style = workbook.add_format({"num_format": number_format})
                if value and not isinstance(value, datetime) and chance.random() < 0.2:
                    sheet.write_formula(*place, "=Z99", style, value)
                else:
                    sheet.write(*place, value, style)


def by_openpyxl(file, sheets, chance):
    workbook = openpyxl.Workbook(iso_dates=chance.random() < 0.5)
    for cells in sheets:
        sheet = workbook.create_sheet()
        for (row, column), (value, number_format) in cells.items():
            sheet.cell(row + 1, column + 1, value).number_format = number_format
    workbook.save(file)


def comparable(value):
    if isinstance(value, bool):
        return str(value).upper()
    if type(value) is date:
        return datetime.combine(value, time())
    return float(value.value) if isinstance(value, SheetNumber) else value


def filled(sheets):
    return {
        (name, number, column): comparable(value)
        for name, rows in sheets
        for number, row in rows
        for column, value in enumerate(row)
        if value != ""
    }


def ours(content):
    return filled((s.name, s.rows) for s in sheets_of(io.BytesIO(content), likeness=len))


@pytest.mark.parametrize("write", [by_xlsxwriter, by_openpyxl])
def test_every_cell_is_what_calamine_reads(write):
    for seed in range(15):
        chance, file = random.Random(seed), io.BytesIO()
        sheets = [
            {(chance.randrange(40), chance.randrange(30)): any_cell(chance) for _ in range(40)}
            for _ in range(chance.randint(1, 3))
        ]
        write(file, sheets, chance)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.getvalue()))
        theirs = filled(
            (name, enumerate(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), 1))
            for name in workbook.sheet_names
        )
        assert len(theirs) == sum(map(len, sheets))
        assert ours(file.getvalue()) == theirs, seed


def repacked(rename, *edits):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as workbook:
        style = workbook.add_format({"num_format": "yyyy/m/d"})
        workbook.add_worksheet("表").write_row(0, 0, ["架空", 45748], style)
    members = {}
    for name, content in members_of(file.getvalue()).items():
        for old, new in edits if name.endswith(".rels") else ():
            content = content.replace(old.encode(), new.encode())
        members[rename(name)] = content
    return zip_of(members)


ABSOLUTE = ('"worksheets/', '"/xl/worksheets/')
PACKINGS = {
    "backslashes": (lambda name: name.replace("/", "\\"), ("worksheets/", "worksheets\\")),
    "capitals": (str.upper,),
    "small letters": (str.lower,),
    "a leading slash": (lambda name: f"/{name}", ABSOLUTE),
    "a leading dot": (lambda name: f"./{name}",),
    "within a folder": (lambda name: f"使用量/{name}", ABSOLUTE),
    "another folder": (lambda name: name.replace("xl/", "data/"), ('"xl/', '"data/')),
    "no folder": (lambda name: name.removeprefix("xl/"), ('"xl/', '"')),
    "another name": (lambda name: name.replace("workbook", "w b"), ("workbook.", "w%20b.")),
    "no list of parts": (lambda name: name.replace("_rels/.rels", "other"),),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_workbook_is_read_however_its_parts_are_named(packing):
    april = datetime.combine(date(2025, 4, 1), time())
    assert ours(repacked(*PACKINGS[packing])) == {("表", 1, 0): "架空", ("表", 1, 1): april}


def test_another_office_document_is_not_taken_for_a_workbook():
    edits = [('"xl/', '"word/'), ('/worksheet"', '/header"')]
    with pytest.raises(Refusal, match="CSV"):
        ours(repacked(lambda name: name.replace("xl/", "word/"), *edits))
