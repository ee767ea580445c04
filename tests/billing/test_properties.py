"""Billing against the clauses' formulas in fractions, and under any order of edits."""

import math
import random
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.billing.models import LossRate, Reading
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.billing.operations.runs import run_billing
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.billing.rules.inputs import Price, Volume
from hikaseki.billing.rules.pricing import amount_sen, quantities
from hikaseki.contracts.models import Contract, ContractTerms, SiteChange
from hikaseki.contracts.operations.contracts import save_contract, save_terms
from hikaseki.core.periods import Month
from tests.support.billing import add_rates, add_reading, bill
from tests.support.book import day, make_contract

KWH = st.integers(0, 10**8)
PERCENT = st.decimals(0, 99, places=2)


@given(kwh=KWH, loss=PERCENT, fee=st.decimals(0, 1, places=3))
def test_kiwami_is_its_two_formulas_each_cut(kwh, loss, fee):
    def part(unit):
        return math.floor(
            kwh * Fraction(unit) / (1 - Fraction(loss) / 100) * Fraction(11, 10) * 100
        )

    price = Price("", "sen", Decimal(4), loss_percent=loss, unit_fee=fee, tax_percent=Decimal(10))
    assert amount_sen(price, kwh) == part(4) + part(fee)


@given(kwh=KWH, ratio=PERCENT, covered=st.integers(1, 31))
def test_a_ratio_rounds_once_after_scaling(kwh, ratio, covered):
    exact = Fraction(kwh * covered, 31) * Fraction(ratio) / 100
    for rounding, expected in [
        ("half_up", math.floor(exact + Fraction(1, 2))),
        ("up", math.ceil(exact)),
    ]:
        volume = Volume("ratio", rounding, ratio, None, None, 31, covered, 31, covered)
        assert quantities(volume, Decimal(kwh), Decimal(0)).green_kwh == expected


@pytest.mark.parametrize("seed", range(6))
def test_after_any_edits_and_runs_a_full_recheck_finds_nothing_to_correct(plans, seed):
    chance = random.Random(seed)
    add_rates()
    plan, terms = [
        ("ci-green-basic", {"minimum_kwh": 300}),
        ("okinawa-co2-free", {"ratio": None, "fixed_kwh": 300}),
        ("kiwami", {}),
    ][seed % 3]
    contract = make_contract(plan, "2026-01-01", metering_day=chance.randint(1, 31), **terms)

    def some_day():
        return day("2026-01-01") + timedelta(chance.randrange(150))

    def add():
        first = some_day()
        last = first + timedelta(chance.choice([0, 3, 8, 14, 30, 80]))
        add_reading(contract, first, last, chance.randrange(400))

    def edit_reading():
        if readings := list(Reading.objects.order_by("pk")):
            reading = chance.choice(readings)
            reading.kwh = chance.randrange(400)
            reading.last_day += timedelta(chance.choice([0, 0, -9, 9]))
            chance.choice([save_reading, save_reading, withdraw_reading])(reading=reading)

    def move_dates():
        moved = Contract.objects.get()
        setattr(moved, chance.choice(["first_day", "last_day"]), some_day())
        save_contract(contract=moved)

    def add_terms():
        version = ContractTerms.objects.first()
        version.pk, version.starts_on, version._state.adding = None, some_day(), True
        save_terms(terms=version)

    def change_rate():
        LossRate.objects.update_or_create(
            area="03",
            voltage="high",
            starts_on=some_day(),
            defaults={"percent": chance.randrange(9)},
        )

    for _ in range(60):
        try:
            chance.choice(
                [add, add, add, add, edit_reading, edit_reading, move_dates, add_terms, change_rate]
            )()
        except ValidationError:
            continue
        if chance.random() < 0.7:
            bill(f"2026-{chance.choice([3, 12, 12]):02}")
            assert list(charge_mismatches()) == []
    bill("2026-12")
    assert not SiteChange.objects.exists()
    assert run_billing(month=Month(2026, 12), recheck=True).runs == []
