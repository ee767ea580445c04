from decimal import Decimal
from itertools import product

import pytest

from hikaseki.contracts.resources.cells import AreaCell, PrefectureCell, SupplyPoint
from hikaseki.contracts.resources.contracts import MeteringDay
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.tables.values import CellError, SheetNumber, Verbatim
from tests.support.book import make_site

ROUND = "1011234567890100000000"


@pytest.mark.parametrize(
    ("cell", "written", "read"),
    [
        (cells.Text(), "　㈱髙﨑　ＡＢＣｶﾅ① ", "㈱髙﨑　ＡＢＣｶﾅ①"),
        (cells.Text(), "見本ビル\r\n3階", "見本ビル 3階"),
        (cells.Text(), "'=1+1", "=1+1"),
        (cells.Text(), Verbatim("'=1+1"), "'=1+1"),
        (cells.Code(), "Ｃ０００１", "C0001"),
        (cells.Code(), SheetNumber(Decimal(12), padded_to=5), "00012"),
        (cells.Digits(4), "1", "0001"),
        (cells.PostalCode(), "〒１００ー０００１", "100-0001"),
        (cells.PostalCode(), SheetNumber(Decimal(600001)), "060-0001"),
        (cells.Email(), "ｋ１＠example.com", "k1@example.com"),
        (cells.Flag(), "○", True),
        (cells.Flag(), "FALSE", False),
        (cells.LastDay(), "9999/12/31", None),
        (cells.Integer(), "15.0", 15),
        (cells.Number(cuts=True), "100.49999", Decimal("100.4999")),
        (MeteringDay(), "毎月１５日", 15),
        (MeteringDay(), "末日", 31),
        *((AreaCell(), text, "03") for text in ("東京", "東京電力PG", "関東", "3", "Tokyo")),
        (PrefectureCell(), "京都", "京都府"),
    ],
)
def test_a_cell_reads_what_people_write(cell, written, read):
    assert cell.clean(written) == read


@pytest.mark.parametrize(
    ("cell", "written", "cause"),
    [
        (cells.Text(3), "見本商事", "3 文字"),
        (cells.Text(), "見本\x00", "制御文字"),
        (cells.Code(), "1.23457E+11", "文字列"),
        (cells.Code(), SheetNumber(Decimal(10**16)), "文字列"),
        (cells.PostalCode(), "600001", "先頭の 0"),
        (cells.Email(), "a@example.com; b@example.com", "1件"),
        (cells.Flag(), "たぶん", "あり、なし"),
        (cells.Integer(), "1.5", "整数"),
        (cells.Number(places=2), "1.155", "小数第2位"),
        (MeteringDay(), "32", "範囲外"),
        (SupplyPoint(), "1111234567890100007920", "01～10"),
    ],
)
def test_a_cell_refuses_what_it_cannot_hold(cell, written, cause):
    with pytest.raises(CellError, match=cause):
        cell.clean(written)


@pytest.mark.django_db
def test_a_supply_point_with_zeros_after_the_15th_digit_needs_proof_that_it_is_whole():
    with pytest.raises(CellError, match="ハイフン"):
        SupplyPoint().clean(ROUND)
    assert SupplyPoint().clean(SupplyPoint().render(ROUND)) == ROUND
    make_site(supply_point=ROUND)
    assert SupplyPoint().clean(ROUND) == ROUND


def test_a_facility_may_be_old_but_is_not_commissioned_decades_ahead():
    assert cells._CommissioningDay().clean("1912/4/1").year == 1912
    with pytest.raises(cells.CellError, match="2091-06-01"):
        cells._CommissioningDay().clean("2091/6/1")


@pytest.mark.parametrize(
    ("cell", "tidy"),
    [
        (cells.Text(12), ["見本　第1ビル（北）", "同", "A", "仝x"]),
        (cells.Code(6), ["C-0_1", "NUL", "1E5", "1"]),
        (cells.Digits(4), ["12"]),
        (cells.Email(), ["k.1+a@mail-1.example.jp", "k@a.jp", f"k@{'a' * 63}.jp"]),
        (cells.PostalCode(), ["100-0001"]),
        (SupplyPoint(), ["0300111234567890123456", "0300111234567890100000"]),
    ],
)
@pytest.mark.django_db
def test_the_short_cut_for_tidy_text_reads_it_as_the_long_way_does(cell, tidy):
    def outcome(read, text):
        try:
            return read(text)
        except CellError as error:
            return type(error), str(error)

    slips = ["", *"aL0１上 　\t\n\x00\u200b\ufffd\udcff-.+@'\"=#〃", "xxxx"]
    column = Column("列", cell, optional=True)
    reader = column.reader()
    for text, slip, replaced in product(tidy, slips, (0, 1)):
        for at in range(len(text) + 1):
            written = text[:at] + slip + text[at + replaced :]
            assert outcome(reader, written) == outcome(column.read, written)
