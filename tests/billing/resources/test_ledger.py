import pytest
from django.core.management import CommandError

from hikaseki.billing.models import BillingRun
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.sample import expected, exported, import_text, load_sample

pytestmark = pytest.mark.usefixtures("plans")


def test_the_sample_book_exports_exactly_the_expected_charges():
    load_sample(without=("lots", "accounts", "requests"))
    charges = [row for row in exported("charges") if row["区分"] == "オプション料金"]
    assert charges == expected("charges")
    for option, header, value in (("month", "請求月", "2025-06"), ("year", "年度", "2024")):
        chosen = [row for row in exported("charges") if row[header] == value]
        assert exported("charges", **{option: value}) == chosen != []


def test_a_hand_off_holds_its_own_runs_lines_and_names_what_they_reverse():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    (first,) = exported("handoff")
    point = contract.site.supply_point
    import_text("usage", f"supply point,start,end,kwh\n{point},2025/4/1,2025/4/30,200")
    bill("2025-05")
    second = exported("handoff")
    assert [(row["金額"], row["取消対象明細番号"]) for row in second] == [
        ("-115.00", first["明細番号"]),
        ("230.00", ""),
    ]
    assert first["明細番号"] not in {row["明細番号"] for row in second}
    assert exported("handoff", run=BillingRun.objects.earliest("pk").pk) == [first]


def test_a_run_that_is_open_or_absent_cannot_be_handed_over():
    run = BillingRun.objects.create(month="2025-05-01", read_through="2025-05-31")
    with pytest.raises(CommandError, match="実行中"):
        exported("handoff", run=run.pk)
    with pytest.raises(CommandError, match="ありません"):
        exported("handoff")


def test_a_hold_is_exported_with_its_reason():
    add_cycles(make_contract("ntt-ae-value", number="C1", unit_price=None), "2025-04", [100])
    bill("2025-05")
    (row,) = exported("holds", month="2025-05", year=2025)
    assert (row["契約番号"], row["開始日"], "単価" in row["理由"]) == ("C1", "2025-04-01", True)
    assert exported("holds", month="2025-04") == []
