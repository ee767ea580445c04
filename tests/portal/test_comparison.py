from django.db.models import Sum

from hikaseki.contracts.models import Plan
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import make_contract
from tests.support.portal import as_customer, revise_price, words


def review(contract, **typed):
    return as_customer(contract).post(f"/portal/contracts/{contract.pk}/ask/change/", typed)


def billed(contract):
    return contract.charges.filter(kind="option").aggregate(sen=Sum("amount_sen"))["sen"]


def test_a_plan_change_shows_both_prices_and_what_each_plan_would_have_billed(plans, clock):
    add_rates(fee="0.01")
    own, twin = (make_contract(code, "2025-07-01") for code in ("ishizue", "kiwami"))
    for contract in (own, twin):
        add_cycles(contract, "2025-07", [1000 + 37 * month for month in range(12)])
    bill("2026-07")
    page = review(own, new_plan=twin.plan_id)
    total = page.context["compared"].total
    assert (total.present_sen, total.new_sen) == (billed(own), billed(twin))
    assert total.difference_sen > 0
    for text in ("4.00 円/kWh", "10,000 円", own.plan.name, twin.plan.name):
        assert text in words(page)


def test_only_the_last_twelve_months_count(contract):
    add_cycles(contract, "2025-04", [9000] * 3 + [1000] * 12)
    bill("2026-07")
    # 1.15 yen with tax, on half of 12,000 kWh and then on four fifths.
    assert "差額 +4,140.00 円 現在の条件 6,900.00 円 変更後の条件 11,040.00 円" in words(
        review(contract, ratio="80")
    )


def test_an_earlier_occupants_usage_and_an_untold_price_stay_out(plans, clock):
    earlier = make_contract("ntt-ae-value", last_day="2026-04-30")
    own = make_contract("ntt-ae-value", "2026-05-01", site=earlier.site)
    add_cycles(own, "2026-03", [7000, 7000, 100, 100])
    bill("2026-07")
    revise_price(own.plan, notified_on="2026-07-20")
    assert review(own, ratio="50").context["compared"].total == (200, 23_000, 11_500)


def test_a_plan_with_no_price_is_not_shown_as_free(plans, clock):
    add_rates()
    own = make_contract("ishizue")
    add_cycles(own, "2026-05", [1000])
    bill("2026-07")
    other = Plan.objects.get(code="kiwami")
    other.prices.all().delete()
    page = review(own, new_plan=other.pk)
    assert page.context["compared"].total.new_sen is None
    assert "計算できない金額があります" in words(page)
