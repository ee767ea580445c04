import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.core.errors import Refusal
from hikaseki.core.tables.encodings import KEEP_BAD_BYTES, codec_named, detect_encoding

JAPANESE = "見本株式会社東京大阪電力あいうえおカタカナｶﾀｶﾅ表示能ソ齋藤邊123abc ,"


def decoded(content):
    return content.decode(detect_encoding(io.BytesIO(content)), KEEP_BAD_BYTES)


@given(
    st.text(JAPANESE, max_size=60),
    st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp932", "euc_jp"]
    ),
)
def test_any_japanese_table_is_read_back_from_any_encoding(names, encoding):
    text = f"契約番号,お客さま名\r\nC0000001,{names}\r\n"
    assert decoded(text.encode(encoding)) == text


def test_the_characters_that_only_windows_has_are_read():
    assert decoded("名前\n㈱髙﨑①".encode("cp932")) == "名前\n㈱髙﨑①"
    windows_euc = "名前\n".encode("euc_jp") + b"\xad\xea\xfc\xe2\xf9\xf5\xad\xa1"
    assert decoded(windows_euc) == "名前\n㈱髙﨑①"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("name\nﾐﾎﾝｼﾖｳｼﾞ", "cp932"), ("name\n見本商会", "euc_jp"), ("名前\n見本", "iso2022_jp")],
)
def test_a_few_characters_are_enough(text, encoding):
    assert decoded(text.encode(encoding)) == text


def test_japanese_that_starts_far_into_the_file_is_still_detected():
    text = "a,b\n" * 100_000 + "見本です"
    assert decoded(text.encode("cp932")) == text


def test_one_damaged_byte_does_not_turn_utf_8_into_another_encoding():
    assert (
        decoded("契約番号,お客さま名\n見本".encode() + b"\xff") == "契約番号,お客さま名\n見本\udcff"
    )


def test_shift_jis_by_any_name_means_cp932():
    assert {codec_named(name) for name in ("Shift_JIS", "Windows-31J", "x-sjis")} == {"cp932"}


@pytest.mark.parametrize("name", ["base64", "no-such", "idna", "unicode_escape"])
def test_a_codec_that_is_not_a_character_set_is_refused(name):
    with pytest.raises(Refusal, match=name):
        codec_named(name)
