from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction

from hikaseki.billing.models import BillingRun
from hikaseki.certificates.models import Allocation, AllocationLine, Lot
from hikaseki.certificates.operations.allocation import (
    confirm_allocation,
    discard_draft,
)
from hikaseki.certificates.operations.stock import save_facility, save_lot
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.certificates.queries import allocations
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.contracts.models import ContractTerms, Plan
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.core.errors import Refusal
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day
from tests.support.certificates import allocate, lines, make_facility, make_lot

pytestmark = pytest.mark.usefixtures("plans", "english")
JUNE = day("2026-06-10")


def edit(lot, **fields):
    vars(lot).update(fields)
    save_lot(lot=lot)


def reasons(allocation, as_of="2026-06-10"):
    return " ".join(out_of_date_reasons(allocation=allocation, as_of=day(as_of)))


def tiers(allocation):
    return allocation.promised_kwh, allocation.substitute_kwh, allocation.last_resort_kwh


@pytest.mark.parametrize(
    ("plan", "holder", "expected"),
    [
        ("ntt-ae-value", "ennet", (7, 8, 32)),
        ("ci-green-basic", "ennet", (7, 8, 32)),
        ("kiwami", "datsutanso", (7, 8, 16)),
        ("ishizue", "datsutanso", (15, 0, 16)),
        ("eneos-carbon-free", "eneos", (15, 0, 0)),
        ("okinawa-co2-free", "okiden", (1, 14, 16)),
    ],
)
def test_each_plan_takes_the_tiers_of_its_row(plan, holder, expected):
    add_rates()
    Plan.objects.get(code="eneos-carbon-free").prices.create(starts_on="2025-04-01", unit_price=2)
    billed_contract("A", 1000, plan=plan)
    okinawa = {"location": "沖縄県うるま市見本"}
    make_lot(holder, 1, facility=make_facility(**okinawa))
    make_lot(holder, 2, facility=make_facility(**okinawa, uses_outside_resources=True))
    make_lot(holder, 4, "non_fit", facility=make_facility())
    make_lot(holder, 8)
    make_lot(holder, 16, "non_renewable")
    make_lot(holder, 32, "j_credit")
    make_lot(holder, 64, year=2024, expires_on=day("2026-12-31"))
    assert tiers(allocate(holder=holder)) == expected


@pytest.mark.parametrize(
    ("designations", "promised"),
    [
        ({"non_fit_only": True}, 2),
        ({"source_type": "wind"}, 3),
        ({"prefecture": "北海道"}, 1),
        ({"max_facility_age": 15}, 1),
        ({"max_facility_age": 16}, 3),
        ({"max_facility_age": 0}, 0),
        ({"facility_code": "NOT-YET-KNOWN"}, 7),
    ],
)
def test_designations_narrow_what_is_as_promised(designations, promised):
    billed_contract("A", 100, **designations)
    new = make_facility(source_type="wind", location="北海道石狩市", commissioned_on="2010-01-01")
    old = make_facility(source_type="wind", commissioned_on="2009-12-31")
    make_lot("ennet", 1, facility=new)
    make_lot("ennet", 2, "non_fit", facility=old)
    make_lot("ennet", 4, facility=make_facility(commissioned_on=None))
    assert tiers(allocate()) == (promised, 7 - promised, 0)


def test_designations_that_change_in_mid_year_bind_only_the_later_kwh():
    contract = billed_contract("A", 100, 30)
    tracked("FIT", 500)
    tracked("NON-FIT", 20, "non_fit")
    first = allocate()
    terms = {"ratio": 100, "unit_price": Decimal("1.15"), "non_fit_only": True}
    save_terms(terms=ContractTerms(contract=contract, starts_on=day("2025-05-01"), **terms))
    assert "designations" in reasons(first)
    assert lines(allocate()) == [
        ("A", "FIT", "promised", 100),
        ("A", "FIT", "substitute", 10),
        ("A", "NON-FIT", "promised", 20),
    ]
    assert sorted(kwh for *_, kwh in contract.coverages.latest("pk").split) == [10, 20, 100]
    make_lot("ennet", 5, "non_renewable")
    assert allocate().version == 2


@pytest.mark.parametrize(
    ("as_of", "covered"),
    [("2026-02-26", 0), ("2026-02-27", 100), ("2026-06-30", 100), ("2026-07-01", 0)],
)
def test_a_lot_is_usable_from_its_acquisition_to_30_june(as_of, covered):
    billed_contract("A", 100)
    tracked("L", 100, acquired_on="2026-02-27")
    assert allocate(as_of=as_of).covered_kwh == covered


def test_received_is_free_plus_allocated_plus_expired():
    billed_contract("A", 60)
    lot = tracked("L", 100)
    allocate(confirm=False)
    assert Lot.objects.get().allocated_kwh == 0
    allocate()
    lot.refresh_from_db()
    for as_of, expected in [("2026-06-30", (40, 60, 0)), ("2026-07-01", (0, 60, 40))]:
        assert (
            lot.free_kwh(day(as_of)),
            lot.allocated_kwh,
            lot.expired_kwh(day(as_of)),
        ) == expected


def test_a_credit_is_used_once_across_years():
    billed_contract("A", 70)
    billed_contract("B", 70, year=2026)
    make_lot("ennet", 100, "j_credit")
    first = allocate(2025)
    assert (first.last_resort_kwh, allocate(2026).last_resort_kwh) == (70, 30)
    assert reasons(first, "2027-06-10") == ""
    assert allocate(2025, as_of="2027-06-11") == first


def test_confirming_twice_uses_stock_once_and_allocating_again_makes_no_version():
    billed_contract("A", 60)
    tracked("L", 200)
    draft = allocate(confirm=False)
    for _ in range(2):
        confirm_allocation(allocation=draft, as_of=JUNE)
    assert allocate() == allocate(as_of="2026-08-01") == draft
    assert (Allocation.objects.count(), Lot.objects.get().allocated_kwh) == (1, 60)


def test_a_new_draft_replaces_the_last():
    billed_contract("A", 60)
    tracked("L", 200)
    old, new = allocate(confirm=False), allocate(confirm=False)
    with pytest.raises(Refusal, match="replaced"):
        confirm_allocation(allocation=old, as_of=JUNE)
    assert AllocationLine.objects.count() == 1
    discard_draft(allocation=new)
    assert AllocationLine.objects.count() == 0
    with pytest.raises(Refusal, match="cannot be discarded"):
        discard_draft(allocation=allocate())


CHANGES = {
    "a corrected reading": lambda contract, lot: correct(contract, 61),
    "a correction not yet billed": lambda contract, lot: correct(contract, 61, billed=False),
    "a new contract": lambda contract, lot: billed_contract("B", 5),
    "a late lot": lambda contract, lot: tracked("LATE", 5),
    "an edited lot": lambda contract, lot: edit(lot, kwh=150),
    "a renamed facility": lambda contract, lot: rename(lot.facility),
    "an edited plan": lambda contract, lot: Plan.objects.update(substitute_class=""),
}


def rename(facility):
    facility.name = "見本改称発電所"
    save_facility(facility=facility)


@pytest.mark.parametrize("change", CHANGES)
def test_a_stale_draft_cannot_be_confirmed(change):
    book = billed_contract("A", 60), tracked("L", 200)
    draft = allocate(confirm=False)
    CHANGES[change](*book)
    with pytest.raises(Refusal, match="out of date"):
        confirm_allocation(allocation=draft, as_of=JUNE)
    assert Lot.objects.get(number="L").allocated_kwh == 0


def test_a_draft_cannot_be_confirmed_after_its_lots_have_expired():
    billed_contract("A", 60)
    tracked("L", 200)
    with pytest.raises(Refusal, match="out of date"):
        confirm_allocation(allocation=allocate(confirm=False), as_of=day("2026-07-01"))


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_shows_the_year_as_out_of_date_until_it_is_allocated_again(change):
    book = billed_contract("A", 60), tracked("L", 200)
    confirmed = allocate()
    CHANGES[change](*book)
    follow_billing(as_of=JUNE)
    assert reasons(confirmed)
    bill("2026-06")
    assert reasons(allocate()) == ""


def test_prices_expiry_and_next_years_business_leave_a_year_up_to_date():
    contract, lot = billed_contract("A", 60), tracked("L", 200)
    confirmed = allocate()
    terms = contract.terms.get()
    terms.unit_price = Decimal(2)
    save_terms(terms=terms)
    edit(lot, unit_price=Decimal("0.4"))
    add_cycles(contract, "2026-04", [80])
    bill("2026-05")
    tracked("NEXT", 100, year=2026)
    make_lot("ennet", 100, "j_credit")
    assert reasons(confirmed, "2026-10-01") == ""
    follow_billing(as_of=JUNE)
    confirmed.last_check.refresh_from_db()
    assert confirmed.last_check.billing_run == BillingRun.objects.latest("pk").pk


def test_a_new_credit_shows_a_short_year_as_out_of_date():
    billed_contract("A", 60)
    confirmed = allocate()
    make_lot("ennet", 100, "j_credit")
    assert "J-credits" in reasons(confirmed)


def test_a_reallocation_changes_only_the_corrected_contract_and_keeps_the_old_version():
    contracts = [billed_contract(number, kwh) for number, kwh in [("A", 100), ("B", 90), ("C", 80)]]
    lot = tracked("L1", 150)
    tracked("L2", 140)
    old = allocate()
    before = lines(old)
    correct(contracts[0], 10)
    new = allocate()
    assert lines(new) == [("A", "L1", "promised", 10), *before[1:]]
    assert (new.version, new.changed_count, new.moved_kwh) == (2, 1, 90)
    assert list(allocations.changed_contracts(old=old, new=new)) == contracts[:1]
    assert sum(Lot.objects.values_list("allocated_kwh", flat=True)) == 180
    name = lot.facility.name
    rename(lot.facility)
    assert lines(old) == before
    assert old.lots.get(lot=lot).facility_name == name
    assert {line.contract.number for line in allocations.lines_of_lot(lot=lot)} == {"A", "B"}


def test_after_expiry_a_contract_may_keep_or_reduce_a_lot_but_gains_none_of_it():
    lower, higher = billed_contract("A", 100), billed_contract("B", 100)
    billed_contract("C", 100)
    tracked("L", 1000)
    allocate()
    correct(lower, 40)
    correct(higher, 150)
    make_lot("ennet", 20, "j_credit", number="J")
    assert lines(allocate(as_of="2026-07-15")) == [
        ("A", "L", "promised", 40),
        ("B", "J", "last_resort", 20),
        ("B", "L", "promised", 100),
        ("C", "L", "promised", 100),
    ]


def test_a_year_whose_kwh_were_all_reversed_gives_its_stock_back():
    contract = billed_contract("A", 100)
    tracked("L", 1000)
    old = allocate()
    correct(contract, 0)
    assert list(allocations.changed_contracts(old=old, new=allocate())) == [contract]
    assert Lot.objects.get().allocated_kwh == 0


@pytest.mark.parametrize(
    "fields",
    [
        {"kwh": 59},
        {"kind": "non_fit"},
        {"year": 2024},
        {"facility_id": None},
        {"acquired_on": day("2026-06-11")},
        {"expires_on": day("2026-06-09")},
    ],
)
def test_an_edit_cannot_undercut_what_is_confirmed_from_a_lot(fields):
    billed_contract("A", 60)
    lot = tracked("L", 200)
    allocate()
    with pytest.raises(ValidationError, match="allocated"):
        edit(lot, **fields)


def test_an_edit_of_a_lot_read_before_a_confirmation_keeps_its_use():
    billed_contract("A", 60)
    lot = tracked("L", 200)
    allocate()
    edit(lot, kwh=60)
    assert Lot.objects.get().allocated_kwh == 60
    with pytest.raises(IntegrityError), transaction.atomic():
        Lot.objects.update(kwh=59)


def test_allocating_waits_for_a_billing_run_to_finish():
    billed_contract("A", 60)
    BillingRun.objects.update(is_open=True)
    with pytest.raises(Refusal, match="not finished"):
        allocate()


def test_a_plan_that_moves_to_another_holder_is_never_covered_by_both():
    contract = billed_contract("A", 60)
    tracked("OLD", 100)
    new = tracked("NEW", 100, holder="eneos")
    allocate()
    Plan.objects.filter(pk=contract.plan_id).update(holder=new.holder)
    with pytest.raises(Refusal, match="has moved"):
        allocate(holder="eneos")
    assert (allocate().covered_kwh, allocate(holder="eneos").covered_kwh) == (0, 60)


def test_certificate_use_is_summed_by_plan_kind_and_source():
    contract = billed_contract("A", 300)
    billed_contract("B", 100, plan="ci-green-basic")
    tracked("L", 200)
    assert allocations.certificate_use(plan=contract.plan, year=2025) is None
    allocate()
    use = allocations.certificate_use(plan=contract.plan, year=2025)
    assert (use.green_kwh, use.shortfall_kwh) == (300, 150)
    assert use.uses == [allocations.CertificateUse("fit", "solar", 150)]


def test_the_command_reports_each_holder_and_names_the_holders_it_knows(capsys):
    billed_contract("A", 1200)
    tracked("L", 200)
    call_command("allocate", "2025", "--confirm", "--as-of", "2026-06-10")
    printed = capsys.readouterr().out
    assert "short 1,000 kWh" in printed
    assert "ENEOS" not in printed  # Only a template.
    call_command("allocate", "2024")
    assert capsys.readouterr().out.count("no green kWh") == 1
    with pytest.raises(CommandError, match="datsutanso, eneos, ennet, okiden"):
        call_command("allocate", "2025", "--holder", "nobody")


def test_the_command_says_when_expiry_is_why_a_year_is_short_and_its_advice_works(capsys):
    billed_contract("A", 100)
    tracked("L", 1500)
    call_command("allocate", "2025", "--confirm", "--as-of", "2026-07-01")
    assert "(1,500 kWh) expired by 2026-06-30" in capsys.readouterr().out
    in_time = ["--holder=ennet", "--made-on=2026-06-30", "--reason=入力漏れ"]
    call_command("allocate", "2025", "--confirm", "--as-of", "2026-07-01", *in_time)
    printed = capsys.readouterr().out
    assert "short 0 kWh" in printed
    assert "expired" not in printed
