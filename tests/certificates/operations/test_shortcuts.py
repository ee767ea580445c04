"""Reading and writing only what changed gives what reading and writing everything gives."""

import random
from datetime import timedelta
from decimal import Decimal
from unittest import mock

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from hikaseki.billing.operations._go_live import set_go_live
from hikaseki.certificates.models import Allocation, Coverage, Lot, Withdrawal
from hikaseki.certificates.operations import allocation
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.certificates.queries import position
from hikaseki.certificates.queries.audit import allocation_mismatches
from hikaseki.certificates.queries.stock import holdings, inventory
from hikaseki.certificates.rules.ledger import COVERED_FIELDS
from hikaseki.contracts.models import ContractTerms, Holder, Plan
from hikaseki.contracts.operations.contracts import save_terms
from hikaseki.contracts.operations.voiding import reinstate_contract, void_contract
from tests.certificates.operations.test_allocation import JUNE, rename
from tests.support.allocating import billed_contract, correct, tracked
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract
from tests.support.certificates import allocate, lines, make_facility, make_lot, withdraw
from tests.support.notices import sweep

pytestmark = pytest.mark.usefixtures("plans")
WISHES = [{}, {"non_fit_only": True}, {"facility_code": "NAMED"}]


class Year:
    """A small book, and the things that happen to one after it has been allocated."""

    def __init__(self, seed):
        self.chance, self.today, self.contracts = random.Random(seed), JUNE, []
        for wish in WISHES * 3:
            self.add("ntt-ae-value", **wish)
        self.add("ci-green-basic")
        bill("2026-04")
        make_lot("ennet", 300, facility=make_facility("NAMED"))
        for kind in ("fit", "fit", "non_fit"):
            self.buy(kind, 100, 800)

    def add(self, plan="ci-green-basic", **wish):
        self.contracts.append(make_contract(plan, last_day="2025-05-31", **wish))
        add_cycles(self.contracts[-1], "2025-04", self.chance.choices([0, 70, 100, 333], k=2))

    def buy(self, kind="fit", least=1, most=300):
        make_lot("ennet", self.chance.randint(least, most), kind, facility=make_facility())

    def correct(self):
        correct(self.chance.choice(self.contracts), self.chance.choice([0, 1, 99, 400]))

    def designate(self):
        contract = self.chance.choice(self.contracts[:9])
        starts_on = day(self.chance.choice(["2025-04-01", "2025-05-01"]))
        terms = contract.terms.filter(starts_on=starts_on).first() or ContractTerms(
            contract=contract, starts_on=starts_on, ratio=100, unit_price=Decimal("1.15")
        )
        wish = {"non_fit_only": False, "facility_code": ""} | self.chance.choice(WISHES)
        for name, value in wish.items():
            setattr(terms, name, value)
        save_terms(terms=terms)

    def withdraw(self):
        if lots := [lot for lot in Lot.objects.order_by("pk") if lot.kwh - lot.withdrawn_kwh > 40]:
            withdraw(self.chance.choice(lots), 40, on=JUNE - timedelta(Withdrawal.objects.count()))

    def rename(self):
        rename(self.chance.choice(Lot.objects.order_by("pk")).facility)

    def go_on(self):
        events = [self.correct] * 3 + [self.designate] * 2 + [self.add, self.buy, self.withdraw]
        for event in self.chance.choices([*events, self.rename], k=2):
            event()
        bill("2026-06")
        self.today += timedelta(days=4)
        follow_billing(as_of=self.today)


def outcome(as_of):
    standing = position.position(holder=Holder.objects.get(code="ennet"), year=2025, as_of=as_of)
    version = allocate(as_of=as_of)
    counts = ("version", "contract_count", "changed_count", "moved_kwh", *COVERED_FIELDS)
    columns = [each.name for each in Coverage._meta.concrete_fields]
    return (
        standing,
        [getattr(version, name) for name in counts],
        list(version.coverages.order_by("contract_id").values(*{*columns} - {"id", "allocation"})),
        sorted(version.lines.values_list("contract", "source__lot", "tier", "kwh", "named_kwh")),
        sorted(version.plan_uses.values_list("plan", "source__lot", "kwh")),
    )


def the_long_way(as_of):
    """Undone afterwards."""
    with (
        transaction.atomic(),
        mock.patch.object(allocation, "charged_since", return_value=None),
        mock.patch.object(position, "charged_since", return_value=None),
    ):
        found = outcome(as_of)
        transaction.set_rollback(True)
    return found


@pytest.mark.parametrize(("seed", "is_told"), [(1, False), (2, False), (3, True)])
def test_a_year_is_allocated_again_as_it_would_be_from_all_its_charges(seed, is_told):
    year = Year(seed)
    allocate()
    if is_told:
        sweep("2026-06-10")
    copies = 0
    for _ in range(7):
        year.go_on()
        expected = the_long_way(year.today)
        with CaptureQueriesContext(connection) as queries:
            assert outcome(year.today) == expected
        copies += any(
            query["sql"].startswith("INSERT INTO certificates_coverage (") for query in queries
        )
    assert copies > 1
    assert list(allocation_mismatches()) == []


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_so_it_is_when_a_second_connection_reads_and_a_copy_may_prove_useless():
    year = Year(4)
    allocate()
    for also in (dict, year.buy, year.rename, year.designate):
        correct(year.contracts[-1], 7 + Allocation.objects.count())
        also()
        bill("2026-06")
        expected = the_long_way(JUNE)
        with CaptureQueriesContext(connection) as queries:
            assert outcome(JUNE) == expected
        # Only the position ranks the contracts on this connection.
        assert sum("ROW_NUMBER" in query["sql"] for query in queries) == 1
    assert list(allocation_mismatches()) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_position_from_whole_groups_is_that_of_their_contracts(seed):
    year = Year(seed)
    year.designate()
    add_cycles(make_contract("ntt-ae-value", non_fit_only=True), "2025-04", [50, 70])
    Lot.objects.update(unit_price=Decimal("0.4"))
    bill("2026-06")
    asked = {"holder": Holder.objects.get(code="ennet"), "year": 2025, "as_of": JUNE}
    inputs = position._YearInputs
    with mock.patch.object(position, "_YearInputs", lambda *a, **_: inputs(*a, by_contract=True)):
        expected = position.position(**asked)
    assert expected.forecast_kwh
    assert position.position(**asked) == expected


def test_what_was_billed_while_a_plan_was_with_another_holder_is_not_missed():
    contract = billed_contract("A", 100)
    tracked("L", 500)
    allocate()
    plan = Plan.objects.filter(pk=contract.plan_id)
    plan.update(holder=Holder.objects.get(code="eneos"))
    correct(contract, 300)
    follow_billing(as_of=JUNE)
    plan.update(holder=Holder.objects.get(code="ennet"))
    allocate()
    assert lines(Allocation.objects.current().get()) == [("A", "L", "promised", 300)]


def test_holdings_give_each_contracts_lots_and_none_for_any_other():
    contract = billed_contract("A", 100)
    tracked("L", 500)
    version = allocate()
    lots = inventory(holder=version.holder, year=2025, as_of=JUNE, current=version)
    held = holdings(allocation=version, facts=lots.facts)
    assert (held[contract.pk], held[contract.pk + 1]) == ([(0, 100)], [])


def test_a_void_its_reversal_and_a_go_live_date_are_not_missed():
    billed_contract("A", 100)
    mistaken = billed_contract("B", 200)
    tracked("L", 500)
    allocate()
    both = [("A", "L", "promised", 100), ("B", "L", "promised", 200)]

    def allocated_after_billing():
        bill("2026-06")
        follow_billing(as_of=JUNE)
        return lines(allocate())

    void_contract(contract=mistaken, reason="誤登録")
    assert allocated_after_billing() == both[:1]
    reinstate_contract(contract=mistaken, reason="取消の誤り")
    assert allocated_after_billing() == both
    # The old system billed those kWh, but they still need certificates.
    assert set_go_live(day=day("2026-04-01"), retailer=None, user=None).recalled_count == 2
    assert allocated_after_billing() == both
