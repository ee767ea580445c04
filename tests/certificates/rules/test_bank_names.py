import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.certificates.rules.bank_names import UnconvertibleName, bank_name, shortened


@pytest.mark.parametrize(
    ("written", "converted"),
    [
        ("カ）タカサキミホンブツリュウ", "ｶ)ﾀｶｻｷﾐﾎﾝﾌﾞﾂﾘﾕｳ"),
        ("ミホンデータ（ド", "ﾐﾎﾝﾃﾞ-ﾀ(ﾄﾞ"),
        ("ぁぃぅぇぉっゃゅょを", "ｱｲｳｴｵﾂﾔﾕﾖｵ"),
        ("ｧｯｮｰｦﾊﾟ", "ｱﾂﾖ-ｵﾊﾟ"),
        ("ヴヮヵヶヰヱゔ", "ｳﾞﾜｶｹｲｴｳﾞ"),
        ("カ゛ハ゜カ\u3099", "ｶﾞﾊﾟｶﾞ"),
        ("　Ｍｉｈｏｎ　 co．１２３－４―５", "MIHON CO.123-4-5"),
        ("ミホン・タロウ", "ﾐﾎﾝ.ﾀﾛｳ"),
    ],
)
def test_a_name_becomes_large_half_width_kana_and_capitals(written, converted):
    assert bank_name(written) == converted


@pytest.mark.parametrize(
    ("written", "refused"),
    [("見本ミホン見", "見本"), ("㈱ミホン", "㈱"), ("A&B", "&"), ("CAFÉ", "É"), ("ﾞｱ", "ﾞ")],
)
def test_what_a_bank_cannot_take_is_refused_by_character(written, refused):
    with pytest.raises(UnconvertibleName) as error:
        bank_name(written)
    assert error.value.characters == refused


def test_shortening_never_parts_a_kana_from_its_voicing_mark():
    assert shortened("ｱｲｶﾞｳ", 3) == "ｱｲ"
    assert shortened("ｱｲｶﾞｳ", 4) == "ｱｲｶﾞ"
    assert shortened("ｱｲ", 2) == "ｱｲ"


@given(
    st.text(st.characters(min_codepoint=0x3000, max_codepoint=0x30FF) | st.characters(), max_size=4)
)
def test_any_text_is_refused_or_becomes_one_allowed_byte_a_character(written):
    try:
        converted = bank_name(written)
    except UnconvertibleName:
        return
    assert re.fullmatch(rb"[0-9A-Z ().\-\xb1-\xdf]*", converted.encode("shift_jis"))
