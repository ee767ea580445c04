import json
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command

from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.operations.readings import save_reading
from hikaseki.certificates.models import Settlement, ShortfallDeclaration
from hikaseki.certificates.operations.allocation import draft_allocation
from hikaseki.contracts.models import Contract, ContractTerms, Plan
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.core.errors import Refusal
from hikaseki.notices.models import Notice
from tests.support.allocating import correct
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract, make_customer
from tests.support.certificates import make_lot
from tests.support.sample import exported
from tests.support.shortfall import allocate_with, notify, release, settle, settled_contract, used

pytestmark = pytest.mark.usefixtures("plans")


def told(declarations):
    return {row.contract: row.expected_kwh for row in declarations}


def text_of(kind):
    notice = Notice.objects.current().get(kind=kind)
    assert notice.sha256
    return json.dumps(notice.content["blocks"], ensure_ascii=False)


def settlements():
    return [(row["不足量"], row["精算単価"], row["精算金"]) for row in exported("settlements")]


def test_the_notice_names_the_year_the_site_the_ground_and_the_expected_shortfall():
    contract = used(10_000)
    allocate_with(6_000)

    assert told(notify(ground="demand")) == {contract: 4_000}
    for stated in ("2025年度", contract.site.name, "想定を上回った", "4,000", "2026年8月31日"):
        assert stated in text_of("shortfall")


def test_only_plans_that_settle_and_contracts_that_have_not_opted_out_are_notified():
    settles = used(1000)
    others = [used(1000, opts_out_of_settlement=True), used(1000, "ci-green-basic")]
    allocate_with(0)

    for other in others:
        with pytest.raises(Refusal, match=other.number):
            notify(settles, other)
    assert not ShortfallDeclaration.objects.exists()
    assert told(notify()) == {settles: 1000}


@pytest.mark.parametrize("number", ["NO-SUCH", "LATER"])
def test_an_unknown_contract_or_one_outside_the_year_is_refused_by_number(number):
    make_contract("ntt-ae-value", "2026-04-01", number="LATER")
    with pytest.raises(CommandError, match=number):
        call_command(
            "notify_shortfall", "2025", "--ground=demand", f"--contract={number}", "--kwh=5"
        )


def test_notifying_again_issues_nothing_until_there_is_something_new_to_say():
    customer = make_customer()
    first, second = used(1000, customer=customer), used(1000, customer=customer)
    allocate_with(0)
    notify(first)

    assert notify(first) == []
    assert told(notify()) == {second: 1000}
    assert [notice.version for notice in Notice.objects.order_by("pk")] == [1, 2]
    assert first.number in text_of("shortfall")


def test_a_draft_is_enough_to_notify_but_not_to_settle():
    contract = used(1000)
    bill("2025-05")
    make_lot("ennet", 700)
    draft_allocation(holder=contract.plan.holder, year=2025, as_of=date(2026, 6, 10))

    assert told(notify()) == {contract: 300}
    assert [held.contract for held in settle().held] == [contract]
    assert settlements() == []


def test_during_the_year_a_named_contract_is_told_its_forecast_shortfall():
    contract = used(3000)
    bill("2025-05")
    make_lot("ennet", 6_500, acquired_on="2025-04-20")

    with pytest.raises(Refusal):
        notify(as_of="2025-05-10")
    # 100 kWh a day for 365 days, less the stock.
    assert told(notify(contract, as_of="2025-05-10")) == {contract: 30_000}


def test_a_covered_contract_is_notified_only_on_staff_s_own_estimate_and_then_pays_nothing():
    contract = used(1000)
    allocate_with(1000)

    with pytest.raises(Refusal, match=contract.number):
        notify(contract)
    assert told(notify(contract, own_estimate_kwh=50)) == {contract: 50}
    assert settle().new == []


def test_a_shortfall_that_nobody_notified_pays_nothing_and_no_sweep_notifies_it():
    used(1000)
    allocate_with(600)
    run_due_jobs(as_of=date(2026, 8, 31))
    call_command("settle", "2025", "--as-of=2026-08-31")

    assert settlements() == []
    assert not Notice.objects.filter(kind__in=["shortfall", "settlement"]).exists()


def test_a_settlement_is_the_price_and_a_tenth_of_a_yen_for_each_kwh_and_is_made_once():
    contract = settled_contract()

    assert settle().new == []
    assert exported("settlements", year=2025) == [
        {
            "契約番号": contract.number,
            "お客さま番号": contract.customer.number,
            "年度": "2025",
            "不足量": "400",
            "精算単価": "1.25",
            "精算金": "500",
            "支払期限": "2026-08-31",
        }
    ]
    assert "500 円" in text_of("settlement")
    assert "1234567" not in text_of("settlement")


def test_j_credits_count_as_covered():
    used(1000)
    make_lot("ennet", 300, "j_credit", year=None, acquired_on="2025-09-01")
    allocate_with(600)
    notify()
    settle()
    assert settlements() == [("100", "1.25", "125")]


def test_a_price_revised_during_the_year_is_averaged_by_green_kwh():
    contract = make_contract("ntt-ae-value", unit_price="1.00", ratio="50")
    add_cycles(contract, "2025-04", [4000, 2000])
    revised = {"ratio": Decimal(50), "unit_price": Decimal(2)}
    save_terms(terms=ContractTerms(contract=contract, starts_on=date(2025, 5, 1), **revised))
    allocate_with(2700)
    notify()
    settle()

    # (2,000 × 1 + 1,000 × 2) ÷ 3,000 + 0.1, times 300 kWh.
    assert settlements() == [("300", "1.4333333334", "430")]
    assert "加重平均" in text_of("settlement")


def test_the_premium_is_the_one_that_the_notice_promised():
    used(1000)
    allocate_with(600)
    notify()
    Plan.objects.update(shortfall_premium=None)
    settle()
    assert settlements() == [("400", "1.25", "500")]


def test_an_opt_out_agreed_after_the_notice_prevails():
    used(1000)
    allocate_with(600)
    notify()
    Contract.objects.update(opts_out_of_settlement=True)
    assert settle().new == []


def test_a_site_is_not_settled_while_its_year_still_runs():
    running, ended = used(1000), used(1000, last_day="2025-04-30")
    allocate_with(0, as_of="2025-10-01")
    notify(as_of="2025-10-02")

    due = settle(as_of="2026-03-31")
    assert [row.contract for row in due.new] == [ended]
    assert [held.contract for held in due.held] == [running]
    assert [row.contract for row in settle(as_of="2026-04-01").new] == [running]


def test_a_corrected_reading_holds_the_settlement_until_the_year_is_allocated_again():
    contract = settled_contract()
    reading = contract.site.readings.get()
    reading.kwh = Decimal(1100)
    save_reading(reading=reading)
    bill("2026-06")

    assert "1,100 kWh" in settle().held[0].reason
    allocate_with(0)
    assert settle().difference_yen == 125
    assert settlements() == [("500", "1.25", "625")]
    assert [row.yen for row in Settlement.objects.order_by("version")] == [500, 625]


def test_a_corrected_settlement_notice_says_how_much_was_overpaid():
    contract = settled_contract()
    release()
    correct(contract, 900)
    allocate_with(0)
    settle()

    assert '["お支払いが過大となった額", "125 円"]' in text_of("settlement")
    assert Notice.objects.current().get(kind="settlement").version == 2
