import io
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.core.errors import Refusal
from hikaseki.core.tables.formulas import guarded, unguarded
from hikaseki.core.tables.writing import FileFormat, write_table
from tests.support.files import POINT

ROW = ["=1+1", Decimal("-12.50"), POINT, date(2025, 4, 1), None]


def written(file_format, *rows):
    file = io.BytesIO()
    write_table(file, file_format, list("abcde"), rows)
    return file.getvalue()


def test_csv_for_excel_has_a_bom_guards_formulas_and_leaves_negative_numbers_alone():
    assert written(FileFormat.CSV, ROW).decode() == (
        f"\ufeffa,b,c,d,e\r\n'=1+1,-12.50,{POINT},2025-04-01,\r\n"
    )


def test_xlsx_keeps_text_as_text_and_numbers_as_numbers():
    content = written(FileFormat.XLSX, ROW, ["<r>&</r>", 10**17 + 1, "http://example.com", 0, ""])
    _, first, second = openpyxl.load_workbook(io.BytesIO(content)).active.rows
    assert [(cell.value, cell.data_type) for cell in first[:3]] == [
        ("=1+1", "s"),
        (-12.5, "n"),
        (POINT, "s"),
    ]
    assert first[3].value.date() == date(2025, 4, 1)
    assert [cell.value for cell in second[:4]] == [
        "<r>&</r>",
        str(10**17 + 1),
        "http://example.com",
        0,
    ]


def test_cp932_holds_the_characters_of_windows():
    assert "㈱髙﨑①".encode("cp932") in written(FileFormat.CP932, ["㈱髙﨑①", 1, 2, 3, 4])


@pytest.mark.parametrize(
    ("sign", "code"),
    [
        *(("\u301c", "8160"), ("\u2212", "817c"), ("\u2014", "815c"), ("\u2016", "8161")),
        *(("¢£¬", "8191819281ca"), ("¥", "818f"), ("\xa0", "20"), ("カ\u3099", "834b")),
    ],
)
def test_cp932_takes_the_windows_twin_of_a_sign(sign, code):
    content = written(FileFormat.CP932, [f"A{sign}\ufa19", 1, 2, 3, 4])
    assert b"A" + bytes.fromhex(code) + "\ufa19".encode("cp932") in content


def test_a_minus_sign_that_cp932_swaps_is_still_guarded():
    assert "'－1+2".encode("cp932") in written(FileFormat.CP932, ["\u22121+2", 1, 2, 3, 4])


def test_cp932_refuses_a_character_that_it_cannot_hold_by_row_and_column():
    with pytest.raises(Refusal, match=r"3行目のb.*𠮷.*U\+20BB7"):
        written(FileFormat.CP932, ROW, ["", "𠮷田", 1, 2, 3])


@given(st.text("'=+-@\"\tＡa1", max_size=6))
def test_the_guard_stops_every_formula_and_can_always_be_undone(text):
    assert not guarded(text).startswith(("=", "+", "-", "@", "\t"))
    assert unguarded(guarded(text)) == text
