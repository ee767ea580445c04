"""An unreadable cell hides no other fault of its row; a code's format doubles no record."""

import pytest

from hikaseki.contracts.models import Holder
from tests.support.files import POINT, counts_of, places_of, problems_of, workbook_of
from tests.support.sample import import_text

pytestmark = pytest.mark.usefixtures("plans")

OTHER = "0311234567890100007921"
CONTRACTS = (
    "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン,適用開始日"
)
TERMS = f"{CONTRACTS},適用終了日,適用割合,郵便番号"
USAGE = "供給地点特定番号,開始日,終了日,使用電力量"
REQUESTS = "契約番号,種別,申出者,申出日,適用割合"
LOTS = "証書番号,保有者,種別,年度,取得日,電力量"


@pytest.mark.parametrize(
    ("kind", "header", "row", "columns"),
    [
        ("usage", USAGE, f"{OTHER},2025/5/1,2025/5/31,x", "使用電力量 供給地点特定番号"),
        ("usage", USAGE, f"{OTHER},x,2025/5/31,1", "開始日 供給地点特定番号"),
        ("usage", USAGE, f"{POINT},2025/4/15,2025/5/14,x", "使用電力量 開始日"),
        ("usage", USAGE, "x,2025/5/31,2025/5/1,1", "供給地点特定番号 終了日"),
        ("usage", USAGE, f"{POINT},x,2025/4/30,1", "開始日"),
        (
            "contracts",
            TERMS,
            f"C2,K2,乙,{POINT},店,高圧,1,kiwami,2025/6/1,,,x",
            "郵便番号 適用開始日",
        ),
        (
            "contracts",
            TERMS,
            f"C2,K2,,{OTHER},店,高圧,1,kiwami,2025/6/1,,50,",
            "お客さま名 適用割合",
        ),
        ("contracts", TERMS, f"C2,K2,乙,{OTHER},店,高圧,1,kiwami,x,,50,", "適用開始日 適用割合"),
        (
            "contracts",
            TERMS,
            "C2,K2,乙,x,店,高圧,1,x,2025/6/1,2025/5/1,,",
            "供給地点特定番号 プラン 適用終了日",
        ),
        ("contracts", TERMS, f"C2,K2,乙,{OTHER},店,高圧,1,ntt-ae-value,2025/6/1,,x,", "適用割合"),
        ("requests", REQUESTS, "C9,解約,お客さま,x,", "申出日 契約番号"),
        ("requests", REQUESTS, "C1,解約,お客さま,x,50", "申出日 適用割合"),
        (
            "site-changes",
            "供給地点特定番号,適用開始日,計量日",
            f"{OTHER},x,5",
            "適用開始日 供給地点特定番号",
        ),
        ("prices", "プラン,適用開始日,料金単価", "kiwami,2031/4/2,x", "料金単価 適用開始日"),
        ("lots", f"{LOTS},有効期限", "L1,{holder},FIT,2025,2025/9/1,x,2020/1/1", "電力量 有効期限"),
        ("lots", LOTS, "L1,{holder},FIT,x,2025/9/1,5", "年度"),
        (
            "accounts",
            "お客さま番号,銀行コード,支店コード,預金種目,口座名義,口座番号",
            "K1,x,001,普通,見本,1234567",
            "銀行コード 口座名義",
        ),
    ],
)
def test_a_row_with_an_unreadable_cell_shows_its_other_faults(kind, header, row, columns):
    import_text("contracts", f"{CONTRACTS}\nC1,K1,甲,{POINT},本社,高圧,1,kiwami,2025/4/1")
    import_text("usage", f"{USAGE}\n{POINT},2025/4/1,2025/4/30,1200")
    problems = problems_of(kind, f"{header}\n{row.format(holder=Holder.objects.first().code)}")
    assert places_of(problems) == [(2, column) for column in columns.split()]


def test_an_unreadable_name_is_not_held_against_its_customers_other_row():
    rows = f"C1,K1,,{POINT},本社,高圧,1,kiwami,2025/4/1\nC2,K1,甲,{OTHER},店,高圧,1,kiwami,2025/4/1"
    assert places_of(problems_of("contracts", f"{CONTRACTS}\n{rows}")) == [(2, "お客さま名")]


@pytest.mark.parametrize(
    ("value", "number_format", "bare"),
    [
        (9, '"L"0000', "0009"),
        (120034, r"000\-0000", "0120034"),
        (120034, "000-0000", "120034"),
        ("0009", '"L"@', "0009"),
    ],
)
def test_a_code_stored_without_its_formats_letters_is_not_doubled(value, number_format, bare):
    def lots(number, **options):
        row = [number, Holder.objects.first().code, "FIT", 2025, "2025/9/1", 100]
        return workbook_of([LOTS.split(","), row], **options)

    import_text("lots", lots(bare))
    formatted = lots(value, formats={"A2": number_format})
    (problem,) = problems_of("lots", formatted)
    assert f"「{bare}」がすでに" in problem.message
    import_text("lots", lots("L0009" if "L" in number_format else "012-0034"))
    assert counts_of(import_text("lots", formatted)) == (0, 0, 1, 0)


def test_nor_is_a_customer():
    import_text("contracts", f"{CONTRACTS}\nC1,0007,甲,{POINT},本社,高圧,1,kiwami,2025/4/1")
    row = ["C2", 7, "甲", OTHER, "店", "高圧", 1, "kiwami", "2025/4/1"]
    content = workbook_of([CONTRACTS.split(","), row], formats={"B2": '"K"0000'})
    assert places_of(problems_of("contracts", content)) == [(2, "お客さま番号")]
