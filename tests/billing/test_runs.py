import io

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hikaseki.billing.models import BillingRun, Charge, Hold, Reading
from hikaseki.billing.operations.blocks import bill_block
from hikaseki.billing.operations.posting import BillingOrder
from hikaseki.billing.operations.runs import bill_due, preview_billing, run_billing
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.billing.queries.due import has_work_due
from hikaseki.contracts.models import Plan
from hikaseki.contracts.operations.contracts import save_contract
from hikaseki.core.periods import Month
from tests.support.billing import add_cycles, add_reading, bill, ledger
from tests.support.book import day, make_contract

pytestmark = pytest.mark.usefixtures("plans")


def test_a_reading_is_billed_in_the_month_of_the_day_after_its_last():
    contract = make_contract("ntt-ae-value")
    add_reading(contract, "2025-04-01", "2025-04-29", 100)
    add_reading(contract, "2025-04-30", "2025-05-31", 200)
    assert [bill(f"2025-0{month}").totals.green_kwh for month in (4, 5, 6)] == [100, 0, 200]


def test_each_run_holds_only_lines_that_no_other_has():
    first, second = make_contract("ntt-ae-value"), make_contract("ntt-ae-value")
    add_cycles(first, "2025-04", [100])
    [run] = bill("2025-05").runs
    assert bill("2025-05").runs == []
    add_cycles(second, "2025-04", [200])
    [late_run] = bill("2025-05").runs
    assert [(each.charges.get().contract, each.amount_sen) for each in (run, late_run)] == [
        (first, 11_500),
        (second, 23_000),
    ]


def test_a_preview_shows_the_real_result_and_saves_nothing():
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [100])
    add_cycles(make_contract("ishizue"), "2025-04", [100])
    preview = preview_billing(month=Month(2025, 5))
    assert (preview.totals.amount_sen, preview.hold_count) == (11_500, 1)
    assert not any(model.objects.exists() for model in (BillingRun, Charge, Hold))
    assert bill("2025-05").by_plan == preview.by_plan


def test_the_sweep_bills_only_what_has_been_read_and_catches_up_month_by_month():
    contract = make_contract("ntt-ae-value", metering_day=15)
    add_cycles(contract, "2025-04", [1, 2, 3, 4])
    assert bill_due(as_of=day("2025-05-14")) == []
    assert has_work_due(as_of=day("2025-05-15"))
    runs = bill_due(as_of=day("2025-08-14"))
    assert [(run.month.month, run.green_kwh) for run in runs] == [(5, 1), (6, 2), (7, 3)]
    assert not has_work_due(as_of=day("2025-08-14"))


def test_a_late_reading_goes_into_the_current_month():
    contract = make_contract("ntt-ae-value")
    bill_due(as_of=day("2025-08-10"))
    add_cycles(contract, "2025-04", [1])
    assert [run.month for run in bill_due(as_of=day("2025-08-11"))] == [day("2025-08-01")]


def test_a_run_stopped_after_a_block_is_finished_by_the_next(monkeypatch):
    monkeypatch.setattr("hikaseki.billing.operations.blocks.BLOCK_SITES", 1)
    contracts = [make_contract("ntt-ae-value") for _ in range(3)]
    for contract in contracts:
        add_cycles(contract, "2025-04", [100])

    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_billing(month=Month(2025, 5), progress=stop)
    assert Charge.objects.count() == 1
    [run] = bill("2025-05").runs
    assert (run.is_open, run.charge_count, run.amount_sen) == (False, 3, 34_500)


def test_a_plan_added_during_a_run_is_billed_by_the_next(monkeypatch):
    monkeypatch.setattr("hikaseki.billing.operations.blocks.BLOCK_SITES", 1)
    first, second = make_contract("ntt-ae-value"), make_contract("ntt-ae-value")
    for contract in (first, second):
        add_cycles(contract, "2025-04", [100])

    def move_to_a_new_plan(done, total):
        if done == 1:
            plan = Plan.objects.get(code="ntt-ae-value")
            plan.pk, plan.code = None, "seventh"
            plan.save()
            second.plan = plan
            save_contract(contract=second)

    assert run_billing(month=Month(2025, 5), progress=move_to_a_new_plan).totals.charge_count == 1
    bill("2025-05")
    assert ledger(second) == ["115.00"]


def test_more_contracts_take_no_more_queries():
    def queries_to_bill(count):
        for _ in range(count):
            add_cycles(make_contract("ntt-ae-value"), "2025-04", [100])
        with CaptureQueriesContext(connection) as queries:
            bill("2025-05")
        return len(queries)

    queries_to_bill(1)
    assert queries_to_bill(10) <= queries_to_bill(2)


def test_an_edit_behind_billings_back_is_found_and_put_right_by_a_recheck():
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    Reading.objects.update(kwh=200)
    [mismatch] = charge_mismatches()
    assert contract.number in mismatch
    call_command("bill", "2025-06", "--recheck", stdout=io.StringIO())
    assert ledger(contract) == ["115.00", "-115.00", "230.00"]
    assert list(charge_mismatches()) == []


def test_the_command_counts_holds_without_failing():
    add_cycles(make_contract("ntt-ae-value"), "2025-04", [1000])
    add_cycles(make_contract("ishizue"), "2025-04", [100])
    output = io.StringIO()
    call_command("bill", "2025-05", stdout=output)
    assert "請求 1件、取消 0件、1,000 kWh、1,150.00円" in output.getvalue()
    assert "保留: 1件" in output.getvalue()


@pytest.mark.parametrize("month", ["2025-13", "May", "0000-01"])
def test_the_command_names_a_bad_month(month):
    with pytest.raises(CommandError, match=month):
        call_command("bill", month)


@pytest.mark.parametrize("read", [(0, 1, 3, 4), (0, 4)])
def test_a_site_among_those_that_are_due_keeps_its_charges(read):
    contracts = [make_contract("ntt-ae-value") for _ in range(5)]
    add_cycles(contracts[2], "2025-04", [200])
    bill("2025-05")
    for index in read:
        add_cycles(contracts[index], "2025-04", [100])
    assert bill("2025-05").totals.amount_sen == 11_500 * len(read)
    assert ledger(contracts[2]) == ["230.00"]


@pytest.mark.parametrize("taken", [(1, 2, 3), (1, 3), (2,)])
def test_a_run_bills_whichever_blocks_the_others_have_left(taken, monkeypatch):
    monkeypatch.setattr("hikaseki.billing.operations.blocks.BLOCK_SITES", 1)
    contracts = [make_contract("ntt-ae-value") for _ in range(4)]
    for contract in contracts:
        add_cycles(contract, "2025-04", [100])
    may = Month(2025, 5)

    def others_bill(done, _total):
        for index in taken if done == 1 else ():
            bill_block(BillingOrder(may, may.last_day), contracts[index].site_id)

    run_billing(month=may, progress=others_bill)
    assert [ledger(contract) for contract in contracts] == [["115.00"]] * 4
