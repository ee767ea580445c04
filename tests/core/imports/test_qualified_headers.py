"""The words and units around a column's name decide whether it is read."""

from decimal import Decimal

import pytest

from hikaseki.billing.resources.rates import TradingFeeImport
from hikaseki.certificates.resources.accounts import AccountImport
from hikaseki.contracts.resources.contracts import ContractImport
from hikaseki.core.imports._layout import HeaderLayout
from hikaseki.core.imports.headers import HeaderFinder
from tests.support.files import POINT, csv_of, read_file, workbook_of

KEYS, DAYS = ["供給地点特定番号", "開始日", "終了日"], [POINT, "2025-04-01", "2025-04-30"]


def usage(headers, cells, above=(), below=()):
    return csv_of([*above, [*KEYS, *headers], *below, [*DAYS, *cells]])


def kwh_of(content):
    rows, report = read_file(content)
    assert report.problems == []
    return [row["kwh"] for row in rows]


def refusal_of(content):
    return " ".join(map(str, read_file(content)[1].problems))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("ご使用量（当月）", "使用電力量（前年同月）"),
        ("当月使用量", "前月使用電力量"),
        ("使用量_今月", "使用電力量_前年"),
        ("使用量【合計】", "使用電力量【昼間】"),
        ("合計使用量(kWh)", "使用電力量(夜間)(kWh)"),
        ("電力量 計", "使用電力量 ピーク時間"),
        ("使用量（当月分・kWh）", "使用電力量（累計）"),
        ("使用量(当月検針分)", "使用電力量(前回検針分)"),
        ("使用量(確定値)", "使用電力量(速報値)"),
        ("使用量(訂正後)", "使用電力量(訂正前)"),
        ("使用量", "使用電力量（第2工場）"),
        ("使用量（当月）", "使用電力量（2024年4月）"),
        ("Usage (this month)", "kWh (last year)"),
        ("Total usage (kWh)", "Usage (off-peak)"),
        ("consumption_total", "usage_previous_month"),
        ("Usage, current month", "Usage, same month last year"),
    ],
)
def test_the_total_of_this_month_is_read_wherever_it_stands(right, wrong):
    assert kwh_of(usage([right, wrong], [1200, 999])) == [1200]
    assert kwh_of(usage([wrong, right], [999, 1200])) == [1200]
    assert wrong in refusal_of(usage([wrong], [999]))


@pytest.mark.parametrize(
    "headers",
    [
        ["使用電力量（昼間）", "使用電力量（夜間）"],
        ["使用電力量（3月）", "使用量（4月）"],
        ["使用電力量（当月）", "使用量（確定）"],
        ["使用電力量（訂正後）", "使用量"],
        ["使用電力量", "自家発補給電力量（昼間）"],
        ["使用電力量", "自家発補給電力量（契約）"],
    ],
)
def test_columns_in_doubt_are_refused_by_name(headers):
    assert headers[1] in refusal_of(usage(headers, [1, 2]))


def test_an_optional_column_of_another_period_is_left_unread():
    rows, report = read_file(usage(["使用電力量", "自家発補給電力量（前年同月）"], [1200, 9]))
    assert "backup_kwh" not in rows[0]
    assert "前年同月" in report.remarks[0]


@pytest.mark.parametrize(
    "content",
    [
        usage(["使用電力量", ""], [999, 1200], below=[["", "", "", "前年同月", "当月"]]),
        usage(["使用電力量"] * 2, [999, 1200], above=[["", "", "", "前年", "当年"]]),
        usage(["昼間", "合計"], [999, 1200], above=[["", "", "", "使用電力量", ""]]),
    ],
)
def test_a_qualifier_may_be_on_the_headers_other_row(content):
    assert kwh_of(content) == [1200]


@pytest.mark.parametrize(
    ("kind", "name", "right", "wrong"),
    [
        (ContractImport, "customer_name", "顧客名", "お客さま名（カナ）"),
        (ContractImport, "customer_name", "お客さま名（漢字）", "お客さま名（フリガナ）"),
        (ContractImport, "customer_name", "氏名漢字", "お客さま名ｶﾅ"),
        (ContractImport, "site_name", "施設名", "需要場所名(ふりがな)"),
        (ContractImport, "address", "住所（送付先）", "住所（旧）"),
        (ContractImport, "ratio", "適用割合（変更後）", "適用割合（変更前）"),
        (AccountImport, "holder_name", "口座名義（カナ）", "口座名義（漢字）"),
        (AccountImport, "holder_name", "口座名義カナ", "口座名義"),
        (AccountImport, "holder_name", "受取人名（半角カナ）", "口座名義"),
        (AccountImport, "bank_name", "銀行名（カナ）", "銀行名"),
        (TradingFeeImport, "unit_fee", "手数料（税抜）", "手数料（税込）"),
    ],
)
def test_each_field_takes_its_own_side_of_a_pair(kind, name, right, wrong):
    for cells in ([right, wrong], [wrong, right]):
        layout = HeaderLayout(HeaderFinder(kind().fields), cells, {}, [])
        assert layout.matches[name].position == cells.index(right)


def with_unit(unit):
    return {
        "column": usage(["使用電力量", "単位"], ["1.2", unit]),
        "column before": usage(["Unit", "使用電力量"], [unit, "1.2"]),
        "named column": usage(["使用電力量", "備考", "使用量単位"], ["1.2", "", unit]),
        "column of no figure": usage(["使用電力量", "表示単位"], ["1.2", unit]),
        "column with no header": usage(["使用電力量", "", "備考"], ["1.2", unit, ""]),
        "english column": usage(["usage", "usage_unit"], ["1.2", unit]),
        "title": usage(["usage"], ["1.2"], above=[[f"Monthly usage in {unit}"]]),
        "title in brackets": usage(["usage"], ["1.2"], above=[[f"Usage report ({unit})"], []]),
        "japanese title": usage(["使用量"], ["1.2"], above=[[f"使用量一覧（{unit}）"]]),
        "row above": usage(["使用量"], ["1.2"], above=[["", "", "", unit]]),
        "row below": usage(["使用量"], ["1.2"], below=[["", "", "", unit]]),
        "labelled row": usage(["使用量"], ["1.2"], below=[["単位", "", "", unit]]),
        "two cells": usage(["使用量"], ["1.2"], above=[["単位", unit], []]),
        "footnote": usage(["使用量"], ["1.2"]) + f"※単位は{unit}です\n",
        "english footnote": usage(["usage"], ["1.2"]) + f"Note: all figures in {unit}\n",
        "workbook": workbook_of([[*KEYS, "使用量", "単位"], [*DAYS, 1.2, unit]]),
    }


@pytest.mark.parametrize("place", with_unit(""))
def test_a_unit_counts_wherever_it_is_stated(place):
    assert kwh_of(with_unit("kWh")[place]) == [Decimal("1.2")]
    for unit in ("MWh", "千kWh"):
        assert unit in refusal_of(with_unit(unit)[place])


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Usage, in thousands", "thousands"),
        ("電力量は百kWh単位", "百kWh"),
        ("単位：GJ", "GJ"),
        ("Figures in MWh, not kWh", "MWh"),
    ],
)
def test_a_title_may_scale_the_figures_in_other_words(title, unit):
    assert f"「{unit}」" in refusal_of(usage(["使用量"], [1], above=[[title]]))


def test_the_unit_of_another_column_is_no_fault():
    headers = ["使用電力量", "単位", "契約電力", "単位"]
    assert kwh_of(usage(headers, [1200, "kWh", 50, "kW"])) == [1200]
    assert kwh_of(usage(["使用量", "発電量", "発電量単位"], [1200, 5, "MWh"])) == [1200]
    assert kwh_of(usage(["使用量", "", "備考"], [1200, "whole site", ""])) == [1200]


def contract_with(headers, cells):
    head = "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン"
    row = f"C1,K1,見本商店,{POINT},本店,高圧,1,ntt-ae-value,2025-04-01"
    return read_file(f"{head},適用開始日,{headers}\n{row},{cells}\n", ContractImport)


@pytest.mark.usefixtures("plans")
def test_the_usual_notes_on_a_contact_column_are_understood():
    headers = "住所（建物名まで）,メールアドレス（通知用）,電話番号（代表）,適用終了日（あれば）"
    (row,), report = contract_with(headers, "見本市1,a@example.com,03-0000-0000,2026-03-31")
    assert {"address", "email", "phone", "last_day"} <= set(row)
    assert report.problems == report.remarks == []


@pytest.mark.usefixtures("plans")
def test_an_unknown_qualifier_refuses_a_file_only_where_a_charge_could_depend_on_it():
    (row,), report = contract_with("住所（都道府県）,ご担当者（部署）", "東京都,総務部")
    assert not {"address", "contact_person"} & set(row)
    assert report.problems == []
    assert "住所（都道府県）、ご担当者（部署）" in report.remarks[0]
    assert "適用終了日（主契約）" in str(contract_with("適用終了日（主契約）", "")[1].problems)


@pytest.mark.usefixtures("plans")
def test_two_telephone_numbers_are_left_unread_and_named():
    (row,), report = contract_with(
        "電話番号（代表）,電話番号（携帯）", "03-0000-0000,090-0000-0000"
    )
    assert "phone" not in row
    assert "電話番号（代表）、電話番号（携帯）" in report.remarks[0]


@pytest.mark.parametrize("title", ["前年同月 使用量一覧", "Usage,same month last year"])
def test_a_title_of_a_year_earlier_is_refused_unless_the_column_says_otherwise(title):
    assert title in refusal_of(usage(["使用電力量"], [999], above=[[title], []]))
    assert kwh_of(usage(["使用電力量（当月）"], [1200], above=[[title], []])) == [1200]


@pytest.mark.parametrize("title", ["前年度 使用量実績", "前月分の使用量", "使用量（前年同月比較）"])
def test_a_title_that_may_be_of_the_rows_own_period_is_no_obstacle(title):
    assert kwh_of(usage(["使用電力量"], [1200], above=[[title], []])) == [1200]


@pytest.mark.usefixtures("plans")
def test_two_contact_columns_of_one_name_are_left_unread_and_named():
    (row,), report = contract_with("電話番号,電話番号", "03-0000-0000,090-0000-0000")
    assert ("phone" in row, report.problems) == (False, [])
    assert "電話番号" in report.remarks[0]
