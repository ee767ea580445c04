"""An import of any kind is taken back exactly, unless later work stands on it."""

import io
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from tablib import Dataset

from hikaseki.billing.models import Reading, ReadingCorrection, TradingFee
from hikaseki.billing.operations.readings import withdraw_reading
from hikaseki.billing.resources.rates import TradingFeeImport
from hikaseki.certificates.models import Facility, Lot
from hikaseki.contracts.models import Contract, ContractRequest, Customer, Ending, Site, SiteChange
from hikaseki.contracts.operations.requests import accept_request
from hikaseki.core import kinds
from hikaseki.core.imports.operations import run_import
from hikaseki.core.models import Change, DataImport, FeedEvent
from hikaseki.core.undo import UndoRefusal, take_back
from tests.core.imports.test_datasets import TABLES, table_of
from tests.support import life, shortfall
from tests.support.allocating import billed_contract
from tests.support.billing import add_cycles, add_rates, bill, ledger
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, make_lot
from tests.support.database import models_with_rows
from tests.support.files import csv_of, problems_of
from tests.support.notices import make_notice, sweep
from tests.support.sample import exported, import_text

pytestmark = pytest.mark.usefixtures("plans", "english")
every_kind = pytest.mark.parametrize("kind", kinds.import_kinds())

POINT = "0311234567890100000011"
USAGE = "供給地点特定番号,開始日,終了日,使用電力量\n"
CONTRACTS = (
    "契約番号,お客さま番号,お客さま名,供給地点特定番号,需要場所名,電圧区分,計量日,プラン,"
    "適用開始日,適用割合,料金単価,適用終了日\n"
)
REQUESTS = "契約番号,種別,申出者,申出日,希望日\n"
LOTS = "証書番号,保有者,種別,年度,取得日,電力量\n"


@pytest.fixture
def english(settings):
    settings.LANGUAGE_CODE = "en"


def contracts(number="C1", first="2025-04-01", price="1.5", last="", plan="ntt-ae-value"):
    row = f"{number},K1,見本商事,{POINT},工場,高圧,1,{plan},{first},100,{price},{last}"
    return import_text("contracts", CONTRACTS + row)


def usage(*rows):
    return import_text("usage", USAGE + "\n".join(f"{POINT},{row}" for row in rows))


def undo(which="last", *flags):
    output = io.StringIO()
    call_command("undo_import", str(getattr(which, "pk", which)), *flags, stdout=output)
    return output.getvalue()


def refusal_of(which="last"):
    before = records(), Change.objects.count()
    with pytest.raises(CommandError) as refused:
        undo(which)
    assert (records(), Change.objects.count()) == before
    return str(refused.value)


def records():
    """Every table but the journal's own, less the counters that only ever grow."""
    counters = {(Ending, "id"), (Lot, "revision"), (Facility, "revision")}
    return {
        model: list(
            model._base_manager.order_by("pk").values_list(
                *(f.attname for f in model._meta.fields if (model, f.name) not in counters)
            )
        )
        for model in models_with_rows()
        if not hasattr(model, "instance_type")
        if model not in (Change, DataImport, FeedEvent, ReadingCorrection, SiteChange)
    }


@every_kind
def test_what_an_import_added_and_then_changed_is_taken_back_exactly(kind):
    table = table_of(kind)
    empty = records()
    added = import_text(kind, csv_of(table))
    filled = records()
    changed = import_text(kind, csv_of([*table[:-1], [*table[-1][:-1], TABLES[kind][3]]]))
    assert empty != filled != records()

    assert f"(ID {changed.pk})" in refusal_of(added)
    undo()
    assert records() == filled
    undo("last", "--dry-run")
    assert records() == filled
    undo()
    assert records() == empty
    connection.check_constraints()
    assert import_text(kind, csv_of(table)).summary == added.summary


def test_usage_with_wrong_dates_is_reversed_and_the_right_file_is_then_billed():
    contracts()
    usage("2025-04-01,2025-05-01,3000")
    bill("2025-05")
    assert problems_of("usage", f"{USAGE}{POINT},2025-04-01,2025-04-30,3000")

    assert "Readings: removed 1" in undo()
    usage("2025-04-01,2025-04-30,3000")
    bill("2025-05")

    assert [(row["終了日"], Decimal(row["金額"])) for row in exported("charges")] == [
        ("2025-05-01", 4500),
        ("2025-05-01", -4500),
        ("2025-04-30", 4500),
    ]
    call_command("verify_ledger", stdout=io.StringIO())


@pytest.mark.parametrize(
    "slip", [lambda: usage("2025-04-01,2025-04-30,2000"), lambda: contracts(price="3")]
)
def test_a_billed_correction_is_corrected_again_by_the_next_run(slip):
    contracts()
    usage("2025-04-01,2025-04-30,1000")
    wrong = slip()
    bill("2025-05")
    undo(wrong)
    bill("2025-05")

    assert ledger(Contract.objects.get()) == ["3000.00", "-3000.00", "1500.00"]


def test_a_wrong_last_day_is_undone_and_the_days_are_billed_again():
    contracts()
    usage("2025-04-01,2025-04-30,3000")
    contracts(last="2025-04-10")
    bill("2025-05")
    undo()
    bill("2025-05")

    assert ledger(Contract.objects.get()) == ["1500.00", "-1500.00", "4500.00"]


def test_an_end_that_a_file_brought_forward_goes_back_to_the_cancellations():
    contracts()
    life.ask(Contract.objects.get(), "cancellation", "2025-09-01")
    before = records()
    contracts(last="2025-10-31")
    undo()

    assert records() == before


def test_contracts_wait_for_the_readings_on_their_sites_to_be_undone():
    first = contracts()
    usage("2025-04-01,2025-04-30,1000")

    assert f"工場 ({POINT}): Later work depends on it: reading" in refusal_of(first)
    undo()
    undo()
    assert [model.objects.count() for model in (Contract, Site, Customer)] == [0, 0, 0]
    connection.check_constraints()
    bill("2025-05")


def test_a_billed_contract_is_voided_and_the_right_file_brings_it_back():
    wrong = contracts(price="15", last="2025-04-10")
    usage("2025-04-01,2025-04-30,3000")
    bill("2025-05")
    assert "Later work depends on it: reading" in refusal_of(wrong)
    undo()
    assert "Contracts: voided 1" in undo()
    bill("2025-05")
    contract = Contract.objects.get()
    assert (contract.is_void, ledger(contract)) == (True, ["15000.00", "-15000.00"])

    row = f"C1,K1,見本商事,{POINT},工場,高圧,2,ntt-ae-value,2025-04-01,100,1.5"
    right = CONTRACTS.replace(",適用終了日", "") + row
    [problem] = problems_of("contracts", right.replace("K1", "K2"))
    assert "another number" in problem.message
    assert import_text("contracts", right).new_count == 1
    usage("2025-04-01,2025-04-30,3000")
    bill("2025-05")
    assert ledger(contract)[2:] == ["4500.00"]
    call_command("verify_ledger", stdout=io.StringIO())


def test_a_contract_billed_on_older_readings_is_reversed_each_time_it_is_undone():
    contracts(first="2025-03-01", last="2025-03-31")
    usage("2025-04-01,2025-04-30,1000")
    for price in ("2", "3"):
        contracts("C2", price=price)
        bill("2025-05")
        undo()
        bill("2025-05")

    amounts = ledger(Contract.objects.get(number="C2"))
    assert amounts == ["2000.00", "-2000.00", "3000.00", "-3000.00"]
    connection.check_constraints()


def test_a_customer_who_was_sent_a_notice_stays():
    contracts()
    make_notice(Customer.objects.get())

    assert "Customers: kept for what was issued 1" in undo()
    assert not Contract.objects.exists()
    connection.check_constraints()


def test_a_file_of_successive_occupants_with_their_own_metering_days_is_undone():
    before = records()
    rows = (
        f"C1,K1,見本商事,{POINT},工場,高圧,1,ntt-ae-value,2025-04-01,100,1,2025-05-31",
        f"C2,K2,見本工業,{POINT},倉庫,高圧,15,ntt-ae-value,2025-06-01,100,1,",
    )
    import_text("contracts", CONTRACTS + "\n".join(rows))
    undo()

    assert records() == before


def test_a_customer_and_site_that_were_there_before_stay():
    contracts(last="2025-04-30")
    before = records()
    contracts("C2", "2025-05-01")
    undo()

    assert records() == before


def test_a_contract_does_not_get_back_days_that_another_has_taken():
    contracts()
    ended = contracts(last="2025-04-30")
    contracts("C2", "2025-05-01")

    assert "Contract C2: " in refusal_of(ended)


def test_a_reading_withdrawn_by_hand_does_not_stand_in_the_way():
    contracts()
    usage("2025-04-01,2025-04-30,1", "2025-05-01,2025-05-31,2")
    withdraw_reading(reading=Reading.objects.first())
    undo()

    assert not Reading.objects.exists()


def test_a_row_edited_in_sql_is_not_overwritten():
    contracts()
    usage("2025-04-01,2025-04-30,1")
    usage("2025-04-01,2025-04-30,2")
    Reading.objects.update(kwh=3)
    assert "2025-04-01～2025-04-30: It has been changed since." in refusal_of()

    import_text("trading-fees", "年度,手数料\n2025,1")
    TradingFee.objects.update(unit_fee=2)
    assert "Trading fee 2025: It has been changed since." in refusal_of()


def test_a_cancellations_ending_goes_with_it_and_a_revised_one_gets_its_day_back():
    contracts()
    contract = Contract.objects.get()
    import_text("requests", REQUESTS + "C1,解約,お客さま,2025-09-01,")
    import_text("requests", REQUESTS + "C1,解約,お客さま,2025-09-01,2026-03-01")
    assert life.last_day(contract) == "2026-02-28"
    undo()
    assert life.last_day(contract) == "2025-11-30"
    undo()
    assert life.last_day(contract) is None


def test_a_price_offer_that_a_cancellation_answered_is_open_again():
    contracts()
    life.revise("2025-08-01", "2025-12-01", "2")
    before = records()
    import_text("requests", REQUESTS + "C1,解約,お客さま,2025-11-10,")
    assert Contract.objects.get().last_day == day("2025-11-30")
    undo()

    assert records() == before


def test_an_answered_request_stays_and_so_does_its_contract():
    first = contracts()
    import_text("requests", REQUESTS + "C1,解約,お客さま,2025-09-01,")
    accept_request(request=ContractRequest.objects.get(), answered_on=day("2025-09-02"))

    assert "2025-09-01: It has been answered" in refusal_of()
    assert "Contract C1: " in refusal_of(first)


@pytest.mark.parametrize(("confirm", "advice"), [(True, "Withdraw"), (False, "Discard")])
def test_an_allocated_lot_stays(confirm, advice):
    billed_contract("C1", 1000)
    import_text("lots", LOTS + "L1,ennet,FIT,2025,2025-09-01,500")
    allocate(confirm=confirm)

    [_heading, problem] = refusal_of().splitlines()
    assert problem.startswith("Certificate lot L1: ")
    assert advice in problem


def test_a_lot_does_not_shrink_below_what_is_allocated():
    billed_contract("C1", 1000)
    import_text("lots", LOTS + "L1,ennet,FIT,2025,2025-09-01,500")
    import_text("lots", LOTS + "L1,ennet,FIT,2025,2025-09-01,900")
    allocate()

    assert "900 kWh already allocated" in refusal_of()


def test_an_account_that_was_paid_to_stays():
    customer = shortfall.settled_contract().customer
    header = "お客さま番号,銀行コード,支店コード,預金種目,口座名義,口座番号\n"
    import_text("accounts", f"{header}{customer.number},0005,002,当座,ミホン,7654321")
    shortfall.release()

    assert "The transfers of 2026-08-31 were made with this account." in refusal_of()


def test_a_payment_that_released_a_certificate_stays():
    add_rates()
    contract = make_contract("kiwami", "2026-03-01")
    add_cycles(contract, "2026-03", [1000])
    bill("2026-04")
    make_lot("datsutanso", 1000)
    allocate(as_of="2026-05-25", holder="datsutanso")
    row = f"{contract.customer.number},2025,2026-05-01,11000"
    import_text("payments", "お客さま番号,年度,入金日,金額\n" + row)
    sweep("2026-06-01")

    assert "balance certificate has been issued" in refusal_of()


def test_an_import_that_cannot_be_undone_says_why():
    assert refusal_of() == "There is no import to undo."
    assert refusal_of(10**30) == f"No import has the ID {10**30}."
    fees = "年度,手数料\n2025,1"
    previewed = import_text("trading-fees", fees, dry_run=True)
    done = import_text("trading-fees", fees)
    unchanged = import_text("trading-fees", fees)
    problems_of("trading-fees", fees + "x")
    for record in (previewed, unchanged, DataImport.objects.last()):
        assert "saved nothing" in refusal_of(record)

    assert f"(ID {done.pk})" in undo()
    assert "already been undone" in refusal_of(done)
    assert refusal_of() == "There is no import to undo."


def test_an_import_of_the_release_is_refused_and_not_passed_over():
    record = import_text("trading-fees", "年度,手数料\n2025,1")
    record.change.delete()

    assert "earlier version" in refusal_of(record)
    assert "earlier version" in refusal_of("last")


def test_a_redelivered_job_does_not_import_an_undone_file_again():
    record = import_text("trading-fees", "年度,手数料\n2025,1")
    undo()
    run_import(record=record, dry_run=False, as_of=day("2026-01-01"))

    assert not TradingFee.objects.exists()


def test_the_last_import_may_be_a_dataset():
    import_text("trading-fees", "年度,手数料\n2025,1")
    TradingFeeImport().import_data(Dataset([2026, 1], headers=["年度", "手数料"]))
    undo()

    assert [fee.fiscal_year for fee in TradingFee.objects.all()] == [2025]


def test_import_data_prints_the_id(tmp_path):
    (file := tmp_path / "fees.csv").write_text("年度,手数料\n2025,1")
    call_command("import_data", "trading-fees", file, stdout=(output := io.StringIO()))

    assert f"Import ID: {DataImport.objects.get().pk}\n" in output.getvalue()


def test_undoing_takes_no_query_for_each_row_and_a_refusal_names_only_the_first():
    def queries(numbers):
        points = [f"03{number:019}7" for number in numbers]
        rows = (f"{p},{p},見本,{p},工場,高圧,1,ntt-ae-value,2025-04-01,100,1," for p in points)
        first = import_text("contracts", CONTRACTS + "\n".join(rows))
        import_text("usage", USAGE + "\n".join(f"{p},2025-04-01,2025-04-30,1" for p in points))
        with pytest.raises(UndoRefusal) as refused:
            take_back(change=first.change)
        assert len(refused.value.problems) == min(len(points), 50)
        with CaptureQueriesContext(connection) as captured:
            undo()
            undo()
        return len(captured)

    assert queries(range(2)) == queries(range(2, 62))
