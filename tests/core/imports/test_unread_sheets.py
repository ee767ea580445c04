"""Sheets that are not read are named, and refused if they may hold rows of the table."""

import io

import openpyxl
import pytest

from hikaseki.core import kinds
from hikaseki.core.imports.templates import template_of
from tests.support.files import POINT, read_file

HEADER = ["供給地点特定番号", "開始日", "終了日", "使用電力量"]
ROW = [POINT, "2025-04-01", "2025-04-30", 1200]
TABLE = [HEADER, ROW]


def book_of(sheets, hidden=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("4月", [ROW], "続き"),
        ("4月", [["続き"], [], ["", *ROW]], "続き"),
        ("4月", [["地点", "自", "至", "量"], ROW], "続き"),
        ("4月", [[*HEADER[:3], "ご利用量"], ROW], "使用電力量 の列"),
        ("4月", [["地点", "検針日", *HEADER[2:]], ROW], "供給地点特定番号、開始日 の列"),
        ("4月", TABLE, "両方"),
        ("記入例", [[*HEADER[:3], "使用電力量合計"], ROW], "使用電力量合計"),
        ("記入例", [HEADER[:3], ROW[:3]], "使用電力量 の列"),
        ("Sample", [HEADER], "記入例"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_sheet_that_may_hold_rows_is_refused_by_name(first, second, cause, order):
    sheets = dict([(first, TABLE), ("入力", second)][::order])
    (problem,) = read_file(book_of(sheets))[1].problems
    assert "「入力」" in problem.message
    assert cause in problem.message


def test_other_sheets_are_only_named():
    sheets = {
        "表紙": [["4月分"]],
        "明細": TABLE,
        "地点一覧": [["供給地点特定番号", "名称"], [POINT, "本社"]],
        "控え": TABLE,
        "空": [],
    }
    rows, report = read_file(book_of(sheets, hidden=["控え"]))
    assert (len(rows), report.problems, report.source.sheet) == (1, [], "明細")
    assert report.remarks == ["次のシートは読み込みません: 表紙、地点一覧、控え（非表示）"]


@pytest.mark.django_db
@pytest.mark.parametrize("kind", kinds.import_kinds())
def test_a_templates_guide_is_not_taken_for_more_rows(kind):
    resource = kinds.import_kind(kind)
    assert read_file(template_of(resource()), resource)[1].problems == []
