"""What earlier runs stored means the same after plans, and the code, have changed."""

from dataclasses import dataclass
from datetime import date

import pytest

from hikaseki.billing.models import BillingRun, BillingState, Charge, Reading
from hikaseki.billing.operations.rates import adopt_entered_rates
from hikaseki.billing.operations.readings import save_reading
from hikaseki.billing.queries.due import has_work_due
from hikaseki.billing.queries.rates import adopted_rates, entered_rates
from hikaseki.billing.queries.working import working_of
from hikaseki.billing.rules import _stored_rates
from hikaseki.billing.rules.rates import PlanRules, Rate, RateChanges, rate_changes
from hikaseki.contracts.models import Plan, SiteChange
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract

RELEASED_RULES = {
    "volume_rule": "usage",
    "kwh_rounding": "half_up",
    "price_basis": "contract",
    "amount_rounding": "sen",
    "year_rule": "april",
    "adds_losses": False,
    "adds_trading_fee": False,
    "adds_tax": False,
    "charges_certificate_fee": False,
}


@pytest.fixture
def billed(plans):
    contract = make_contract("ntt-ae-value")
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    return contract


def store_as_released(*more, **extra_fields):
    """A bare list, in which a plan has exactly the released fields."""
    rates = [
        rate._replace(value={name: rate.value[name] for name in RELEASED_RULES} | extra_fields)
        if rate.kind == "plan"
        else rate._replace(value=rate.value[0])
        if rate.kind == "tax" and isinstance(rate.value, list)
        else rate
        for rate in entered_rates()
    ]
    BillingState.objects.update(rates=[*rates, *more])


def rechecks():
    adopt_entered_rates()
    return SiteChange.objects.exists()


def test_a_dropped_field_or_kind_rechecks_nothing(billed):
    store_as_released(["dropped", str(billed.plan_id), "2020-01-01", 1], dropped=True)
    assert not has_work_due(as_of=date(2025, 5, 31))
    assert not rechecks()


def test_a_new_field_rechecks_only_a_plan_that_departs_from_its_default(billed, monkeypatch):
    @dataclass(frozen=True)
    class Wider(PlanRules):
        adds_levy: bool = False

    store_as_released()
    for module in ("rules._stored_rates", "rules.rates", "queries.rates"):
        monkeypatch.setattr(f"hikaseki.billing.{module}.PlanRules", Wider)
    monkeypatch.setattr(Plan, "adds_levy", False, raising=False)
    assert not rechecks()
    monkeypatch.setattr(Plan, "adds_levy", True)
    assert rechecks()
    assert BillingState.objects.get().rates["version"] == len(_stored_rates.UPGRADES) + 1


def test_a_new_kind_of_rate_counts_only_from_a_date_of_its_own():
    old = _stored_rates.from_stored([["plan", "1", "0001-01-01", RELEASED_RULES]])
    assert rate_changes(old, [*old, Rate("levy", "1", "0001-01-01", 0)]) == RateChanges({}, set())
    dated = rate_changes(old, [*old, Rate("levy", "1", "2026-02-01", 5)])
    assert dated.readings_since == {1: date(2026, 1, 1)}


def test_an_upgrade_step_runs_only_on_states_older_than_itself(billed, monkeypatch):
    BillingState.objects.update(rates=entered_rates())
    monkeypatch.setattr(_stored_rates, "UPGRADES", [lambda rates: rates[1:]])
    assert adopted_rates() == entered_rates()[1:]
    adopt_entered_rates()
    assert adopted_rates() == entered_rates()


@pytest.mark.parametrize("run_kept_clauses", [True, False])
def test_a_charge_and_its_reversal_keep_the_clause_that_it_cited(billed, run_kept_clauses):
    if not run_kept_clauses:
        BillingRun.objects.update(clauses={})
    plan, cited = billed.plan, billed.plan.amount_clause
    plan.amount_clause = "第99条"
    plan.save()
    assert not rechecks()

    reading = Reading.objects.get()
    reading.kwh = 200
    save_reading(reading=reading)
    bill("2025-06")
    charges = Charge.objects.order_by("sequence")
    assert [working_of(charge)[3].clause for charge in charges] == [cited, cited, "第99条"]
