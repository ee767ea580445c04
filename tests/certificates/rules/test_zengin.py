from dataclasses import replace
from datetime import date

import pytest

from hikaseki.certificates.rules.zengin import Account, Transfer, amounts_in, transfer_file

PAYER = Account("0001", "002", 2, "99", "ミホンデンリョク（カ", "ミホン", "ホンテン")
PAYEE = Account("0123", "045", 1, "0067890", "カ）ミホン")


def write(*transfers, **options):
    return transfer_file(
        originator_code="12345",
        payer=PAYER,
        pay_date=date(2026, 8, 3),
        transfers=transfers,
        **options,
    )


def split(record, *widths):
    assert len(record) == sum(widths) == 120
    starts = [sum(widths[:index]) for index in range(len(widths))]
    return [
        record[start : start + width].decode("shift_jis").rstrip()
        for start, width in zip(starts, widths, strict=True)
    ]


def test_every_field_of_every_record_stands_in_its_place():
    content = write(Transfer(PAYEE, 54_321), Transfer(PAYEE, 1_000))
    header, data, _, trailer, end, rest = content.split(b"\r\n")

    assert split(header, 1, 2, 1, 10, 40, 4, 4, 15, 3, 15, 1, 7, 17) == [
        *["1", "21", "0", "0000012345", "ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ", "0803"],
        *["0001", "ﾐﾎﾝ", "002", "ﾎﾝﾃﾝ", "2", "0000099", ""],
    ]
    assert split(data, 1, 4, 15, 3, 15, 4, 1, 7, 30, 10, 1, 10, 10, 1, 1, 7) == [
        *["2", "0123", "", "045", "", "0000", "1", "0067890", "ｶ)ﾐﾎﾝ", "0000054321"],
        *["0", "0000000000", "0000000000", "7", "", ""],
    ]
    assert split(trailer, 1, 6, 12, 101) == ["8", "000002", "000000055321", ""]
    assert split(end, 1, 119) == ["9", ""]
    assert rest == b""


def test_a_bank_that_wants_no_line_breaks_gets_the_same_records_without_them():
    transfer = Transfer(PAYEE, 700)
    content = write(transfer, line_breaks=False)
    assert content == write(transfer).replace(b"\r\n", b"")
    assert amounts_in(content) == [700]


def test_a_long_name_is_shortened_before_a_kana_whose_mark_would_not_fit():
    data = write(Transfer(replace(PAYEE, holder_name="ア" * 29 + "ガ"), 1)).split(b"\r\n")[1]
    assert data[50:90].decode("shift_jis") == "ｱ" * 29 + " 0000000001"


@pytest.mark.parametrize("yen", [-1, 10**10])
def test_an_amount_that_its_field_cannot_hold_is_refused(yen):
    with pytest.raises(ValueError, match="10 digits"):
        write(Transfer(PAYEE, yen))
