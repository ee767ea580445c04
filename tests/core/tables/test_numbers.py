from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.core.tables.numbers import read_number
from hikaseki.core.tables.units import KWH, PERCENT, YEN, YEN_PER_KWH
from hikaseki.core.tables.values import CellError

FULL_WIDTH = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        *((text, KWH, "1234") for text in ("1,234", "１２３４", "1234.0", " 1 234 ", "+1234")),
        *((text, KWH, "1234") for text in ("1,234 kWh", "1234㎾h", "1.234E+03", '="1234"')),
        *((text, YEN_PER_KWH, "2.2") for text in ("¥2.20", "￥2.20", "\\2.20", "2.20円/kWh")),
        *((text, YEN, "-500") for text in ("-500", "▲500", "△500円", "(500)", "−500", "¥-500")),
        ("¥11,000-", YEN, "11000"),
        ("５０％", PERCENT, "50"),
        ("1E-03", YEN_PER_KWH, "0.001"),
        (".5", KWH, "0.5"),
    ],
)
def test_every_spelling_of_a_number_reads_exactly(text, unit, number):
    assert read_number(text, unit) == Decimal(number)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        *((text, KWH, "数値として") for text in ("NaN", "inf", "-Infinity", "-", "1_000", "1.2.3")),
        *((text, KWH, "あいまい") for text in ("12,5", "1,23,456", "0,001")),
        ("2,035", YEN_PER_KWH, "あいまい"),
        ("1.23E+06", KWH, "桁が失われ"),
        ("12MWh", KWH, "MWh"),
        ("3万", YEN, "万"),
        ("50%", KWH, "パーセント"),
    ],
)
def test_a_doubtful_number_is_refused_with_its_cause(text, unit, cause):
    with pytest.raises(CellError, match=cause):
        read_number(text, unit)


@given(
    st.decimals(-(10**14), 10**14, places=4),
    st.sampled_from(["{:f}", "{:,f}", "{:,f}円", "¥{:,f}", "　{:f} "]),
    st.booleans(),
)
def test_any_number_survives_any_spelling(number, spelling, is_wide):
    assert (
        read_number(spelling.format(number).translate(FULL_WIDTH if is_wide else {}), YEN) == number
    )


@given(st.text("0123456789,.-+eE% ¥円()", max_size=12) | st.text())
def test_any_text_is_a_finite_number_or_a_message(text):
    try:
        outcome = read_number(text, YEN).is_finite()
    except CellError as error:
        outcome = str(error)
    assert outcome
