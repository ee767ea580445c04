import pytest

from hikaseki.billing.models import Charge, LossRate
from hikaseki.billing.queries.working import working_of
from tests.support.billing import add_cycles, add_rates, add_reading, bill
from tests.support.book import make_contract

pytestmark = pytest.mark.usefixtures("plans")


def working(**which):
    return {step.title: step for step in working_of(Charge.objects.get(**which))}


def test_kiwami_shows_both_parts_each_cut_and_its_clause():
    add_rates(loss="4", fee="0.001")
    add_cycles(make_contract("kiwami"), "2025-04", [1000])
    bill("2025-05")
    amount = working()["金額（税込）"]
    assert amount.lines == [
        "料金 1,000 kWh × 4.00円 ÷ (1 − 4%) × (1 + 10%) = 4,583.3333…円"
        " → 0.01円未満を切り捨てて 4,583.33円",
        "売買手数料 1,000 kWh × 0.001円 ÷ (1 − 4%) × (1 + 10%) = 1.1458…円"
        " → 0.01円未満を切り捨てて 1.14円",
        "合計 4,583.33円 + 1.14円 = 4,584.47円",
    ]
    assert "オプション料金及び発行手数料①" in amount.clause


def test_part_of_a_reading_shows_the_days_and_each_rounding():
    contract = make_contract("okinawa-co2-free", "2025-04-21", ratio="50")
    add_reading(contract, "2025-04-01", "2025-04-30", "89.5", 10)
    bill("2025-05")
    steps = working()
    assert steps["使用電力量"].lines == [
        "検針値 89.5 kWh → 四捨五入して 90 kWh",
        "自家発補給電力量 10 kWh",
        "合計 90 kWh + 10 kWh = 100 kWh",
        "日割 100 kWh × 適用 10日 ÷ 検針期間 30日 = 33.3333… kWh",
    ]
    assert steps["環境価値電力量"].lines == [
        "33.3333… kWh × 適用割合 50% = 16.6666… kWh → 切り上げて 17 kWh"
    ]
    assert steps["金額（税込）"].lines == [
        "17 kWh × 1.15円 = 19.55円 → 1円未満を切り捨てて 19.00円"
    ]


def test_a_minimum_shows_why_more_is_billed_than_used():
    add_cycles(make_contract("ci-green-basic", minimum_kwh=15), "2025-04", [7])
    bill("2025-05")
    assert working()["請求対象電力量"].lines == [
        "最低料金適用電力量 15 kWh",
        "環境価値電力量 7 kWh と比べて大きい方 15 kWh",
    ]


def test_an_old_charge_and_its_reversal_keep_the_rate_they_used():
    add_rates(loss="20")
    add_cycles(make_contract("kiwami"), "2026-03", [100])
    bill("2026-04")
    LossRate.objects.update(percent=0)
    bill("2026-05")
    reversal = working(is_reversal=True)
    assert "損失率 20%（算定月の初日時点）" in reversal["適用した単価・率"].lines
    assert reversal["取消"].lines == ["上記の請求を取り消します：-550.00円"]
    assert working(kind="fee")["金額（税込）"].lines == [
        "10,000円 × (1 + 消費税率 10%) = 11,000.00円"
    ]


def test_a_second_reading_shows_the_months_total_less_the_first():
    contract = make_contract("okinawa-co2-free", ratio=None, fixed_kwh=100)
    add_reading(contract, "2025-04-01", "2025-04-10", 70)
    add_reading(contract, "2025-04-11", "2025-04-30", 50)
    bill("2025-05")
    steps = working(first_day="2025-04-11")
    assert steps["使用電力量"].lines[-1] == "同じ算定月の先の検針分 70 kWh との合計 120 kWh"
    assert steps["環境価値電力量"].lines[-1] == "同じ算定月の先の検針分 70 kWh を除いて 30 kWh"
    assert steps["金額（税込）"].lines == [
        "100 kWh × 1.15円 = 115.00円",
        "同じ算定月の先の検針分 80.00円 を除いて 35.00円",
    ]
