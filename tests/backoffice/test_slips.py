"""Random slips, with sweeps and bills between, are all taken back and leave the clean book."""

import os
from collections import Counter
from contextlib import contextmanager
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from hypothesis import Phase, event, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from hikaseki.backoffice.ledger.checks import verify_ledger
from hikaseki.billing.models import Charge, Hold, Reading, TaxRate
from hikaseki.billing.operations.acceptances import accept_readings
from hikaseki.billing.operations.approvals import approve_corrections
from hikaseki.billing.operations.readings import withdraw_reading
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries.held_readings import readings_held
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.certificates.models import Lot
from hikaseki.certificates.operations.upkeep import follow_billing
from hikaseki.contracts.models import Contract, Plan
from hikaseki.contracts.operations.contracts import save_contract, save_site, save_terms
from hikaseki.contracts.operations.voiding import reinstate_contract, void_contract
from hikaseki.core.errors import Refusal
from hikaseki.core.models import Change
from hikaseki.core.undo import take_back
from tests.support.billing import add_cycles, add_rates, add_reading, bill
from tests.support.book import make_contract, make_site
from tests.support.certificates import allocate, lines, make_lot, withdraw
from tests.support.sample import import_text

EXAMPLES = int(os.environ.get("TESTS_SLIP_EXAMPLES", "8"))
START, END = date(2026, 2, 10), date(2026, 6, 20)
USAGE = "供給地点特定番号,開始日,終了日,使用電力量\n"

# By the plans' terms, for each contract: its green kWh and yen, then any fee.
CLEAN = {
    # 6 × 10,000 kWh × 50% at 1.50 yen.
    ("NTT", "option"): (30_000, "45000"),
    # 6 × 96,000 kWh × 4.00 ÷ 0.96 × 1.1, and 10,000 yen with tax.
    ("KIWAMI", "option"): (576_000, "2640000"),
    ("KIWAMI", "fee"): (0, "11000"),
    # 6 × 1,000 kWh × 1.30 × 1.1.
    ("ISHIZUE", "option"): (6000, "8580"),
    # A fixed 1,000 kWh at 2 yen: two cycles and 15 of 30 days, then the next occupant.
    ("OUT", "option"): (2500, "5000"),
    ("IN", "option"): (2000, "4000"),
}
numbers = st.sampled_from(sorted({number for number, _kind in CLEAN}))
places = st.integers(0, 5)
days = st.dates(date(2025, 9, 1), date(2026, 5, 1))


def make_book():
    add_rates()
    since = "2025-09-01"
    for number, plan, kwh, terms in (
        ("NTT", "ntt-ae-value", 10_000, {"ratio": "50", "unit_price": "1.5"}),
        ("KIWAMI", "kiwami", 96_000, {}),
        ("ISHIZUE", "ishizue", 1000, {"metering_day": 15}),
    ):
        add_cycles(make_contract(plan, since, number=number, **terms), "2025-10", [kwh] * 6)
    fixed = {"ratio": None, "fixed_kwh": 1000, "unit_price": "2", "site": make_site(area="10")}
    out = make_contract("okinawa-co2-free", since, "2025-11-15", number="OUT", **fixed)
    add_cycles(out, "2025-09", [3000] * 3)
    new = make_contract("okinawa-co2-free", "2025-12-01", number="IN", **fixed)
    add_reading(new, "2025-12-01", "2025-12-10", 400)
    add_reading(new, "2025-12-11", "2025-12-31", 900)
    add_cycles(new, "2026-01", [3000])
    make_lot("ennet", 20_000, number="REAL")
    bill_due(as_of=START)


def net_charges():
    kwh, yen = Counter(), Counter()
    for charge in Charge.objects.select_related("contract"):
        kwh[charge.contract.number, charge.kind] += charge.green_kwh
        yen[charge.contract.number, charge.kind] += charge.amount
    return {key: (kwh[key], yen[key]) for key in kwh if kwh[key] or yen[key]}


def standing_lines():
    options = Charge.objects.filter(kind="option").live()
    columns = ("first_day", "last_day", "cycle", "plan_year", "green_kwh", "amount_sen")
    return sorted(options.values_list("contract__number", *columns))


def assert_sound():
    assert [line for finding in verify_ledger() for line in finding.examples] == []


def contract_of(number):
    return Contract.objects.get(number=number)


def reading_of(number, place):
    readings = list(contract_of(number).site.readings.order_by("first_day"))
    return readings[place % len(readings)] if readings else Reading()


def import_reading(reading, kwh):
    row = f"{reading.site.supply_point},{reading.first_day},{reading.last_day},{kwh}"
    import_text("usage", USAGE + row, as_of=END)


class Clerk(RuleBasedStateMachine):
    """Keeps a way back for each slip, and takes them last first."""

    clean_lines = None

    def __init__(self):
        super().__init__()
        self.savepoint, self.today, self.ways_back, self.serial = (
            connection.savepoint(),
            START,
            [],
            0,
        )

    @contextmanager
    def slip(self, by_hand=None):
        """The way back is to undo the change, unless one is given. A refused slip needs none."""
        last = Change.objects.latest("pk")
        self.serial += 1
        try:
            yield
        except (Refusal, ValidationError):
            assert Change.objects.latest("pk") == last
            event("refused")
            return
        if (change := Change.objects.latest("pk")) != last:
            event(f"slip: {change.import_kind or change.record_type}")
            self.ways_back.append(by_hand or (lambda: take_back(change=change)))

    @rule(number=numbers, place=places, times=st.sampled_from([0, 2, 1000]), retyped=st.booleans())
    def mistype_a_reading(self, number, place, times, retyped):
        if (right := reading_of(number, place)).pk:
            with self.slip((lambda: import_reading(right, right.kwh)) if retyped else None):
                import_reading(right, right.kwh * times + 1)

    @rule(number=numbers, place=places)
    def withdraw_a_good_reading(self, number, place):
        with self.slip():
            withdraw_reading(reading=reading_of(number, place))

    @rule(number=numbers, first=days, length=st.sampled_from([0, 9, 30, 61]))
    def import_another_sites_reading(self, number, first, length):
        last = first + timedelta(length)
        with self.slip():
            import_reading(
                Reading(site=contract_of(number).site, first_day=first, last_day=last), 700
            )

    @rule(plan=st.sampled_from(["kiwami", "ishizue"]), first=days, yen=st.sampled_from([1, 40]))
    def backdate_a_price(self, plan, first, yen):
        with self.slip():
            import_text(
                "prices", f"プラン,適用開始日,料金単価\n{plan},{first.replace(day=1)},{yen}"
            )

    @rule(
        table=st.sampled_from(
            [
                ("loss-rates", "エリア,電圧区分,適用開始日,損失率\n東京,高圧,2020-04-01,40"),
                ("loss-rates", "エリア,電圧区分,適用開始日,損失率\n東京,高圧,2026-01-01,5"),
                ("trading-fees", "年度,手数料\n2025,1\n2026,0.1"),
            ]
        )
    )
    def import_a_wrong_rate(self, table):
        with self.slip():
            import_text(*table)

    @rule(what=st.sampled_from(["tax", "price", "fee", "no price"]))
    def edit_a_rate(self, what):
        kiwami = Plan.objects.get(code="kiwami")
        rows, field = {
            "tax": (TaxRate.objects, "percent"),
            "fee": (kiwami.certificate_fees, "yen"),
        }.get(what, (kiwami.prices, "unit_price"))
        with self.slip():
            if (row := rows.order_by("starts_on").last()) and what == "no price":
                row.delete()
            elif row:
                setattr(row, field, getattr(row, field) + 1)
                row.save()

    @rule(number=numbers, field=st.sampled_from(["ratio", "unit_price", "fixed_kwh"]))
    def mistype_the_terms(self, number, field):
        terms = contract_of(number).terms.latest("starts_on")
        setattr(terms, field, 7 + self.serial)
        with self.slip():
            save_terms(terms=terms)

    @rule(number=numbers, field=st.sampled_from(["first_day", "last_day"]), wrong=days)
    def mistype_a_date(self, number, field, wrong):
        contract = contract_of(number)
        setattr(contract, field, wrong + timedelta(wrong == getattr(contract, field)))
        with self.slip():
            save_contract(contract=contract)

    @rule(number=numbers, day=st.sampled_from([1, 16, 30]), since=st.none() | days)
    def change_a_metering_day(self, number, day, since):
        site = contract_of(number).site
        day += day == site.metering_day
        with self.slip():
            if since:
                row = f"{site.supply_point},{since},{day}"
                import_text("site-changes", f"供給地点特定番号,適用開始日,計量日\n{row}")
            else:
                site.metering_day = day
                save_site(site=site)

    @rule(number=numbers, voided=st.booleans())
    def enter_a_wrong_contract(self, number, voided):
        wrong, point = f"WRONG{self.serial}", f"039{self.serial:019}"
        customer = contract_of(number).customer
        with self.slip(
            voided and (lambda: void_contract(contract=contract_of(wrong), reason="誤"))
        ):
            import_text(
                "contracts",
                "契約番号,お客さま番号,お客さま名,供給地点特定番号,電圧区分,計量日,プラン,適用開始日\n"
                f"{wrong},{customer.number},{customer.name},{point},高圧,1,kiwami,2025-04-01",
            )
        with self.slip(voided and (lambda: None)):
            rows = f"{point},2026-01-01,2026-01-31,500\n{point},2026-03-01,2026-03-25,500"
            import_text("usage", USAGE + rows, as_of=END)

    @rule(number=numbers)
    def void_a_real_contract(self, number):
        with self.slip(lambda: reinstate_contract(contract=contract_of(number), reason="誤")):
            void_contract(contract=contract_of(number), reason="誤")

    @rule()
    def enter_a_lot_twice(self):
        number = f"DOUBLE{self.serial}"
        with self.slip(lambda: withdraw(Lot.objects.get(number=number), on=self.today)):
            make_lot("ennet", 20_000, number=number)

    @rule()
    def accept_what_is_held(self):
        accept_readings(readings=readings_held())

    @rule()
    def approve_what_waits(self):
        bill_due(as_of=self.today)
        if waiting := list(waiting_corrections()):
            event("approved")
            approve_corrections(corrections=waiting, user=None)

    @initialize(later=st.sampled_from([0, 75]), ends_by_sweep=st.booleans())
    def start(self, later, ends_by_sweep):
        self.ends_by_sweep = ends_by_sweep
        self.today += timedelta(later)
        bill_due(as_of=self.today)

    @rule(later=st.sampled_from([0, 20, 45]), by_sweep=st.booleans(), allocates=st.booleans())
    def do_the_routine(self, later, by_sweep, allocates):
        assert_sound()
        self.today = min(self.today + timedelta(later), END)
        bill_due(as_of=self.today) if by_sweep else bill(f"{self.today:%Y-%m}")
        follow_billing(as_of=self.today)
        if allocates:
            allocate(as_of=self.today)

    @rule()
    def take_one_back(self):
        if self.ways_back:
            self.ways_back.pop()()

    def teardown(self):
        try:
            bill_due(as_of=self.today)
            assert_sound()
            while self.ways_back:
                self.take_one_back()
            self.today = END
            if self.ends_by_sweep:
                self.approve_what_waits()
                bill_due(as_of=END)
            else:
                bill(f"{END:%Y-%m}")
            assert not waiting_corrections()
            assert net_charges() == {key: (kwh, Decimal(yen)) for key, (kwh, yen) in CLEAN.items()}
            assert standing_lines() == self.clean_lines
            assert not Hold.objects.exists()
            assert lines(allocate(as_of=END)) == [("NTT", "REAL", "substitute", 20_000)]
            assert_sound()
        finally:
            connection.needs_rollback = False
            connection.savepoint_rollback(self.savepoint)


@pytest.mark.usefixtures("plans")
def test_slips_that_are_taken_back_leave_the_net_charges_of_the_clean_book():
    make_book()
    before = connection.savepoint()
    bill(f"{END:%Y-%m}")
    Clerk.clean_lines = standing_lines()
    connection.savepoint_rollback(before)
    # Shrinking would take minutes, and a dozen steps are few enough to read.
    limits = settings(max_examples=EXAMPLES, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(Clerk, settings=limits)
