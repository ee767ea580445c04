from decimal import Decimal

import pytest

from hikaseki.billing.models import Charge, Hold
from hikaseki.billing.queries.audit import charge_mismatches
from hikaseki.billing.queries.fixes import fix_for
from hikaseki.billing.queries.rates import _parsed_rates
from hikaseki.billing.queries.working import working_of
from hikaseki.certificates.models import Settlement
from hikaseki.contracts.models import Plan
from hikaseki.contracts.rules._price_rules import PRICE_RULES, CyclePriceRule
from hikaseki.portal.queries.contracts import unit_price_of
from tests.support.billing import add_cycles, add_rates, add_reading, bill, ledger
from tests.support.book import day, make_contract
from tests.support.portal import as_customer, words
from tests.support.shortfall import allocate_with, notify, settle

pytestmark = pytest.mark.usefixtures("plans")


class TieredPriceRule(CyclePriceRule):
    def tiers(self, plan_price):
        return ((300, plan_price.unit_price - Decimal("0.5")),)

    def source(self, price_year):
        return "段階制の単価"


@pytest.fixture
def tiered(monkeypatch):
    """A contract at 2 yen for a month's first 300 kWh, and 1.5 yen above."""
    monkeypatch.setitem(PRICE_RULES, "tiered", TieredPriceRule())
    plan = Plan.objects.get(code="ntt-ae-value")
    plan.price_basis = "tiered"
    plan.save()
    contract = make_contract("ntt-ae-value", unit_price=None)
    contract.plan.prices.create(starts_on=day("2025-04-01"), unit_price=2)
    return contract


def test_a_tiered_rule_is_billed_explained_verified_settled_and_shown(tiered):
    add_reading(tiered, "2025-04-01", "2025-04-10", 200)
    add_reading(tiered, "2025-04-11", "2025-04-30", 800)
    allocate_with(600)
    assert ledger(tiered) == ["400.00", "1250.00"]
    assert list(charge_mismatches()) == []

    client = as_customer(tiered)
    page = words(client.get(f"/portal/charges/{tiered.charges.latest('first_day').pk}/"))
    assert "段階制の単価" in page
    assert "300 kWh × 2.00円 + 700 kWh × 1.50円 = 1,650.00円" in page
    assert "300 kWh 超：1.50" in words(client.get(f"/portal/contracts/{tiered.pk}/"))

    notify()
    settle()
    # 400 kWh short, at the average of 1.65 yen and the premium of 0.1.
    assert Settlement.objects.get().yen == 700


def test_tiers_are_taxed_together_and_cut_once(tiered):
    Plan.objects.filter(pk=tiered.plan_id).update(adds_tax=True, amount_rounding="yen")
    add_cycles(tiered, "2025-04", [305])
    bill("2025-05")
    assert working_of(Charge.objects.get())[-1].lines == [
        "(300 kWh × 2.00円 + 5 kWh × 1.50円) × (1 + 10%) = 668.25円 → 1円未満を切り捨てて 668.00円"
    ]


def test_a_charge_whose_rule_is_gone_fails_verification(tiered, monkeypatch):
    add_cycles(tiered, "2025-04", [100])
    bill("2025-05")
    monkeypatch.delitem(PRICE_RULES, "tiered")
    # A rule can only go with a restart, which forgets the prices that were worked out with it.
    _parsed_rates.cache_clear()
    assert str(Charge.objects.get().pk) in next(charge_mismatches())
    with pytest.raises(ValueError, match="tiered"):
        unit_price_of(tiered, tiered.terms.get(), as_of=day("2025-05-01"))


@pytest.mark.parametrize(
    "column", ["price_basis", "volume_rule", "kwh_rounding", "amount_rounding", "year_rule"]
)
def test_an_unknown_rule_holds_its_own_plan_until_mended(column):
    add_rates(loss="20")
    bad, good = make_contract("kiwami"), make_contract("ntt-ae-value")
    add_cycles(bad, "2026-03", [100])
    add_cycles(good, "2026-03", [100])
    plan = Plan.objects.filter(pk=bad.plan_id)
    plan.update(**{column: "typo"})
    bill("2026-04")
    assert (ledger(bad), ledger(good)) == ([], ["115.00"])
    hold = Hold.objects.get()
    assert "typo" in hold.message
    assert f"/plan/{bad.plan_id}/" in fix_for(hold)[0]

    plan.update(**{column: getattr(bad.plan, column)})
    bill("2026-04")
    assert (ledger(bad), Hold.objects.count()) == (["550.00"], 0)


def test_a_plan_that_goes_bad_keeps_its_charges_and_a_removed_reading_is_still_reversed():
    add_rates(loss="20")
    contract = make_contract("kiwami")
    add_cycles(contract, "2026-02", [100, 100])
    bill("2026-04")
    Plan.objects.filter(pk=contract.plan_id).update(year_rule="typo")
    contract.site.readings.latest("last_day").delete()
    bill("2026-05")
    assert ledger(contract) == ["550.00", "550.00", "-550.00"]
    assert Hold.objects.get().reason == "unknown_rule"
