"""A workbook's cell is read as it is shown, in xlsx and xls alike, or refused."""

import io
import struct
from datetime import date

import pytest
import xlsxwriter
import xlwt

from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.tables.reading import sheets_of
from hikaseki.core.tables.values import CellError
from tests.support.files import members_of, zip_of

APRIL = 45748


def xlsx_cell(value, number_format="General"):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as workbook:
        style = workbook.add_format({"num_format": number_format})
        workbook.add_worksheet().write_row(0, 0, ["見出し", value], style)
    return file.getvalue()


def xls_cell(value, number_format="General"):
    workbook, file = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("表")
    sheet.write(0, 0, "見出し")
    is_built_in = isinstance(number_format, int)
    sheet.write(0, 1, value, xlwt.easyxf(num_format_str="0.000" if is_built_in else number_format))
    workbook.save(file)
    if not is_built_in:
        return file.getvalue()
    # xlwt takes no format by number, so its own, the second that it numbers, is swapped.
    own, built_in = (struct.pack("<HH", key, 1) for key in (165, number_format))
    assert file.getvalue().count(own) == 1
    return file.getvalue().replace(own, built_in)


def xml_cell(markup, calculation='calcId="191029"'):
    members = members_of(xlsx_cell(7))
    for part, old, new in [
        ("xl/worksheets/sheet1.xml", '<c r="B1"><v>7</v></c>', markup),
        ("xl/workbook.xml", 'calcId="124519" fullCalcOnLoad="1"', calculation),
    ]:
        text = members[part].decode().replace(' s="1"', "")
        assert old in text
        members[part] = text.replace(old, new)
    return zip_of(members)


def read(content, cell):
    for sheet in sheets_of(io.BytesIO(content), likeness=len):
        ((_, row),) = sheet.rows
    return Column("列", cell, optional=True).read([*row, ""][1])


either_form = pytest.mark.parametrize("workbook", [xlsx_cell, xls_cell])


@either_form
@pytest.mark.parametrize(
    "number_format",
    [
        *(17, 34, 52, 55, 20, 'yyyy"年"m"月"', '[$-411]ggge"年"m"月"', "[$-411]ge\\.m", "yyyymm"),
        *("mmm\\-yy;@", 'm"月分"', 'yyyy"年度"', "yyyy/mm ddd", 'yy/m"d"', "aaa", 'd"日"'),
    ],
)
def test_a_date_shown_without_its_day_is_refused(workbook, number_format):
    content = workbook(APRIL, number_format)
    with pytest.raises(CellError, match=r"表示されていない.*2025-04-01"):
        read(content, cells.LastDay())
    with pytest.raises(CellError, match="日付"):
        read(content, cells.Code())


@either_form
@pytest.mark.parametrize(
    ("number_format", "shows_year"),
    [
        *((each, True) for each in (14, 15, 22, 27, 31, 57, 58, "YYYYMMDD", "[$-411]ge-m-d")),
        *((each, True) for each in ("[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "yyyy/m/d(aaa)")),
        *((each, False) for each in (16, 56, "m/d;@", 'm"月"d"日"')),
    ],
)
def test_a_date_that_shows_its_day_is_read_and_a_hidden_year_is_told(
    workbook, number_format, shows_year
):
    cell = cells.Date()
    assert read(workbook(APRIL, number_format), cell) == date(2025, 4, 1)
    assert ("2025-04-01" not in cell.doubt) == shows_year


@either_form
@pytest.mark.parametrize(
    ("value", "number_format", "code"),
    [
        *((9, each, "C0009") for each in ('"C"0000', "\\C0000", "C0000", '[Red]"C"0000_ ;@')),
        *((9, each, "C-9") for each in ('"C-"General', '"C-"#', '"C-"???', '"C-"@')),
        *((9, each, "0009") for each in ("0000", '"000"0', "#0000", "0000_);\\(0000\\)")),
        *((1234, each, "1234") for each in ("#,##0", "0.00", '"¥"#,##0', "0_ ", "@", "0.0E+00")),
        (120034, "000\\-0000", "012-0034"),
        (123456, '"D;"00-00"E"', "D;1234-56E"),
        (120034, "[<=999]000;[<=9999]000\\-00;000\\-0000", "012-0034"),
        (12, "[<=999]000;[<=9999]000\\-00;000\\-0000", "012"),
        (0, '_ * #,##0_ ;_ * \\-#,##0_ ;_ * "-"_ ;_ @_ ', "0"),
        (1.5, '"K"00.00', "K01.50"),
        ("0009", '"C"@', "C0009"),
        ("0009", '0;0;0;@"-A"', "0009-A"),
        ("架空商店", '@" 御中"', "架空商店"),
    ],
)
def test_a_code_has_what_its_format_adds(workbook, value, number_format, code):
    assert read(workbook(value, number_format), cells.Code()) == code


@either_form
def test_a_format_leaves_a_quantity_alone_and_can_spell_a_date_or_a_year(workbook):
    assert read(workbook(1234.5, '#,##0"kWh"'), cells.Number(unit=cells.KWH)) == 1234.5
    assert read(workbook(70401, '"R"00\\.00\\.00'), cells.Date()) == date(2025, 4, 1)
    assert read(workbook(7, '"令和"0"年度"'), cells.Year()) == 2025


@either_form
@pytest.mark.parametrize("number_format", ["General", "yyyy/m/d"])
def test_a_reiwa_date_without_its_zero_is_refused_even_in_a_date_cell(workbook, number_format):
    with pytest.raises(CellError, match=r"080520.*2026-05-20"):
        read(workbook(80520, number_format), cells.LastDay())


def test_only_a_day_of_the_business_must_be_recent():
    for text, day in [("1912/7/1", date(1912, 7, 1)), ("2099/12/31", date(2099, 12, 31))]:
        assert cells.Date().clean(text) == day
        with pytest.raises(CellError, match="範囲"):
            cells.RecentDate(ends_period=True).clean(text)


def test_a_period_that_ends_decades_ahead_is_pointed_out_and_none_starts_then():
    end = cells.RecentDate(ends_period=True)
    assert end.clean("2052/4/30") == date(2052, 4, 30)
    assert "2052-04-30" in end.doubt
    with pytest.raises(CellError, match="範囲"):
        cells.RecentDate().clean("2052/4/1")


@either_form
@pytest.mark.parametrize("seconds", [86_340, 86_399, 86_399.997])
def test_a_last_day_may_stand_at_the_end_of_that_day(workbook, seconds):
    content = workbook(APRIL + seconds / 86_400, "yyyy/m/d h:mm:ss")
    assert read(content, cells.LastDay()) == date(2025, 4, 1)


def xls_formula(result, flags):
    unsolved = struct.pack("<QH", 0xFFFF000000000003, 0)
    content = xls_cell(xlwt.Formula("C1-D1"))
    assert content.count(unsolved) == 1
    return content.replace(unsolved, struct.pack("<dH", result, flags))


UNCALCULATED = {
    "a sum": lambda: xlsx_cell("=800+400"),
    "a reference": lambda: xlsx_cell("=C1-D1"),
    "an array": lambda: xlsx_cell("{=SUM(C1:D1)}"),
    "a shared formula": lambda: xml_cell(
        '<c r="B1"><f t="shared" si="0"/><v>0.0</v></c>', 'fullCalcOnLoad="true"'
    ),
    "empty text": lambda: xml_cell('<c r="B1" t="str"><f>C1</f><v/></c>', 'fullCalcOnLoad="1"'),
    "no text": lambda: xml_cell('<c r="B1" t="str"><f>C1</f></c>'),
    "by hand": lambda: xml_cell(
        '<c r="B1"><f>C1</f><v>0</v></c>', 'calcMode="manual" calcOnSave="0"'
    ),
    "a sum that is not 0": lambda: xml_cell('<c r="B1"><f>800 + 400</f><v>0</v></c>'),
    "empty in xls": lambda: xls_cell(xlwt.Formula("800+400")),
    "0 in xls": lambda: xls_formula(0, flags=3),
}


@pytest.mark.parametrize("formula", UNCALCULATED)
def test_a_placeholder_is_not_a_formulas_result(formula):
    with pytest.raises(CellError, match="計算結果のない数式"):
        read(UNCALCULATED[formula](), cells.Number())


def test_a_formula_that_was_calculated_to_nothing_is_read():
    for content in (
        xml_cell('<c r="B1"><f>C1-D1</f><v>0</v></c>'),
        xlsx_cell("=1200-2*600"),
        xlsx_cell(0),
        xls_formula(0, flags=0),
    ):
        assert read(content, cells.Number()) == 0
    assert read(xml_cell('<c r="B1" t="str"><f>C1</f><v></v></c>'), cells.Number()) is None
    assert read(xls_formula(1200, flags=3), cells.Number()) == 1200


@pytest.mark.parametrize(
    "markup",
    [
        '<c r="B1" t="str"><f>C1</f><v>{}</v></c>',
        '<c r="B1" t="inlineStr"><is><r><t>{}</t></r></is></c>',
        '<c r="B1"><f>"{}"</f></c>',
    ],
)
@pytest.mark.parametrize(
    ("stored", "text"),
    [
        ("架空商店_x000D_\n東京支社", "架空商店 東京支社"),
        ("_xD842__xdfb7_田", "𠮷田"),
        ("A_x005F_x000D_", "A_x000D_"),
    ],
)
def test_escapes_are_undone_in_every_kind_of_text(markup, stored, text):
    assert read(xml_cell(markup.format(stored)), cells.Text()) == text


@either_form
@pytest.mark.parametrize(
    ("unit", "number_format", "named"),
    [
        (cells.KWH, '0" Wh"', "Wh"),
        (cells.KWH, '0.0"千"', "千"),
        (cells.KWH, '#,##0" 千 kWh"', "千 kWh"),
        (cells.KWH, '#,##0,"kWh"', "1150"),
        (cells.YEN_PER_KWH, '0"銭"', "銭"),
        (cells.TONNES, '#,##0"kg"', "kg"),
    ],
)
def test_a_figure_shown_as_of_another_size_is_refused(workbook, unit, number_format, named):
    with pytest.raises(CellError, match=named):
        read(workbook(1150, number_format), cells.Number(unit=unit))


@pytest.mark.parametrize("number_format", ['#,##0" kWh"', '0.0,"千kWh"', '"¥"#,##0', "0_ ", "0,"])
def test_a_format_that_leaves_a_figure_its_size_changes_nothing(number_format):
    assert read(xlsx_cell(1150, number_format), cells.Number(unit=cells.KWH)) == 1150
