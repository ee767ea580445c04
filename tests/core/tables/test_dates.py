from datetime import date, datetime, time
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.core.tables.dates import read_date, read_year
from hikaseki.core.tables.values import CellError, SheetNumber

FULL_WIDTH = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


@pytest.mark.parametrize(
    "text",
    [
        *("2025/4/1", "2025-04-01", "20250401", "2025.4.1", "2025年4月1日", "２０２５／４／１"),
        *("令和7年4月1日", "令和 7年 4月 1日", "R7.4.1", "r07/04/01", "R070401", "㋿7年4月1日"),
        *("令7.4.1", "令和七年四月一日", "平成37年4月1日", "45748", "45748.0", '="2025/4/1"'),
        *("2025/4/1 0:00", "2025-04-01T00:00:00+09:00", "2025/4/1 12:00:00 AM", "20250401000000"),
        *("2025年4月1日(火)", "2025年4月1日 0時00分", "1-Apr-2025", "April 1, 2025", "2025/ 4/ 1"),
        *("2025-04-01 00:00:00.000", "R7.4.1 0:00", "2025ー04ー01", "\u200b2025/4/1　"),
    ],
)
def test_every_spelling_of_a_day_reads_as_that_day(text):
    assert read_date(text) == date(2025, 4, 1)


def test_an_eras_first_year_is_called_gannen():
    assert read_date("令和元年5月1日") == date(2019, 5, 1)
    assert read_date("平成元年1月8日") == date(1989, 1, 8)
    assert read_date("昭和44年十二月二十一日") == date(1969, 12, 21)


def test_a_workbooks_dates_and_serials_are_read_in_its_own_date_system():
    assert read_date(datetime.combine(date(2025, 4, 1), time())) == date(2025, 4, 1)
    assert read_date(SheetNumber(Decimal(44286), counts_from_1904=True)) == date(2025, 4, 1)
    assert read_date(SheetNumber(Decimal(20250401))) == date(2025, 4, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((text, "あいまい") for text in ("4/1/25", "25/4/1", "4/1/2025", "7.4.1", "250401")),
        *((text, "存在しない") for text in ("2025/2/29", "令和元年4月30日", "R0.4.1", "20251301")),
        *((text, "時刻") for text in ("2025/4/1 9:00", "45748.5", "2025/4/1 12:00 PM")),
        *((text, "日付として") for text in ("4月1日", "2025/4", "2025", "未定")),
        ("9025/4/1", "範囲"),
    ],
)
def test_a_doubtful_date_is_refused_with_its_cause(text, cause):
    with pytest.raises(CellError, match=cause):
        read_date(text)


@pytest.mark.parametrize(
    "text", ["2025", "2025年度", "FY2025", "令和7年度", "R7", "２０２５", "2,025"]
)
def test_every_spelling_of_a_year_reads_as_that_year(text):
    assert read_year(text) == 2025


def test_a_year_of_two_digits_is_refused():
    with pytest.raises(CellError):
        read_year("25")


@given(
    st.dates(date(2019, 5, 1), date(2117, 12, 31)), st.booleans(), st.sampled_from(["", " 0:00"])
)
def test_any_day_survives_any_spelling(day, is_wide, midnight):
    reiwa = day.year - 2018
    for text in (
        f"{day:%Y%m%d}",
        f"{day.year}/{day.month}/{day.day}",
        f"{day:%Y年%m月%d日}",
        f"令和{reiwa}年{day.month}月{day.day}日",
        f"R{reiwa}.{day.month}.{day.day}",
    ):
        assert read_date((text + midnight).translate(FULL_WIDTH if is_wide else {})) == day


@given(st.dates(date(2013, 1, 1), date(2036, 12, 31)))
def test_any_day_of_these_years_reads_from_its_serial(day):
    assert read_date(str((day - date(1899, 12, 30)).days)) == day


@given(st.dates(date(2019, 5, 1), date(2027, 12, 31)))
def test_a_reiwa_date_that_lost_its_zero_is_never_taken_for_a_serial(day):
    digits = f"{day.year - 2018}{day:%m%d}"
    for value in (digits, f"{digits}.0", SheetNumber(Decimal(digits))):
        with pytest.raises(CellError, match=f"和暦.*0{digits}.*{day}"):
            read_date(value)


@pytest.mark.parametrize("text", ["12345", "80000", "99999"])
def test_a_serial_of_a_distant_year_is_refused(text):
    with pytest.raises(CellError, match="シリアル値"):
        read_date(text)


@pytest.mark.parametrize(
    "text",
    [
        *("2025/04/30 23:59:59", "2025/4/30 23:59", "2025-04-30T23:59:59.999+09:00"),
        *("2025/4/30 11:59:59 PM", "2025年4月30日23時59分59秒", "R7.4.30 午後11:59"),
        *("20250430235959", "202504302359", "20250430 235959", "2025/4/30 24:00"),
        *("45777.99999", "45777.999999965"),
    ],
)
def test_the_end_of_a_day_is_that_day_only_where_a_period_ends(text):
    assert read_date(text, ends_period=True) == date(2025, 4, 30)
    with pytest.raises(CellError, match="時刻"):
        read_date(text)


@pytest.mark.parametrize("text", ["2025/4/30 23:30", "2025/4/30 11:59:59", "45777.5"])
def test_no_other_time_ends_a_period(text):
    with pytest.raises(CellError, match="時刻"):
        read_date(text, ends_period=True)


@given(st.text("0123456789/-.: 年月日令和元RT十〇٣", max_size=16) | st.text())
def test_any_text_is_a_date_in_range_or_a_message(text):
    try:
        outcome = 1900 < read_date(text).year < 2200
    except CellError as error:
        outcome = str(error)
    assert outcome
