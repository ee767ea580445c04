"""Each plan's effective dates and deadlines, at their boundaries."""

import pytest

from hikaseki.contracts.queries.requests import quote_request, request_kinds, successor_plans
from hikaseki.core.errors import Refusal
from tests.support.book import day, make_contract

pytestmark = pytest.mark.usefixtures("plans")


def effective(contract, kind, requested_on, wished_on=None, by="customer"):
    quote = quote_request(
        contract=contract,
        kind=kind,
        requested_on=day(requested_on),
        wished_on=day(wished_on),
        requested_by=by,
    )
    return str(quote.effective_on)


@pytest.mark.parametrize("plan", ["ntt-ae-value", "ci-green-basic"])
def test_a_change_needs_sixty_clear_days_and_a_cancellation_ninety(plan):
    contract = make_contract(plan)
    assert effective(contract, "change", "2026-04-01") == "2026-06-01"
    assert effective(contract, "change", "2026-04-02") == "2026-07-01"
    for party in ("customer", "retailer"):
        assert effective(contract, "cancellation", "2026-04-01", by=party) == "2026-07-01"
        assert effective(contract, "cancellation", "2026-04-02", by=party) == "2026-08-01"


def test_a_site_metered_on_the_31st_changes_on_the_last_of_february():
    contract = make_contract("ntt-ae-value", metering_day=31)
    assert effective(contract, "change", "2027-12-30") == "2028-02-29"
    assert effective(contract, "change", "2027-12-31") == "2028-03-31"


def test_a_wished_for_date_can_only_put_it_off():
    contract = make_contract("ntt-ae-value")
    assert effective(contract, "change", "2026-04-01", "2026-04-10") == "2026-06-01"
    assert effective(contract, "change", "2026-04-01", "2026-08-01") == "2026-08-01"
    assert effective(contract, "change", "2026-04-01", "2026-08-02") == "2026-09-01"


def test_the_answer_to_a_change_is_due_thirty_days_after_receipt():
    quote = quote_request(
        contract=make_contract("ntt-ae-value"),
        kind="change",
        requested_on=day("2026-04-01"),
        received_on=day("2026-04-03"),
    )
    assert (quote.answer_due_on, quote.effective_on) == (day("2026-05-03"), day("2026-06-01"))


def test_an_individual_notice_period_prevails_even_when_it_is_zero():
    contract = make_contract("ntt-ae-value", change_notice_days=0, cancellation_notice_days=180)
    assert effective(contract, "change", "2026-04-30") == "2026-05-01"
    assert effective(contract, "cancellation", "2026-04-01") == "2026-10-01"


@pytest.mark.parametrize("kind", ["change", "cancellation"])
def test_only_the_customer_is_bound_to_april(kind):
    contract = make_contract("kiwami", metering_day=5)
    assert effective(contract, kind, "2026-04-04") == "2026-04-05"
    assert effective(contract, kind, "2026-04-05") == "2027-04-05"
    assert effective(contract, kind, "2026-01-05", "2026-06-01") == "2027-04-05"
    assert effective(contract, kind, "2026-04-05", by="retailer") == "2026-05-05"


def test_eneos_gives_three_months_and_its_customer_only_until_the_next_metering():
    contract = make_contract("eneos-carbon-free", metering_day=8)
    assert effective(contract, "cancellation", "2026-05-07") == "2026-05-08"
    assert effective(contract, "cancellation", "2026-05-08") == "2026-06-08"
    assert effective(contract, "cancellation", "2026-05-07", by="retailer") == "2026-08-08"
    assert effective(contract, "cancellation", "2026-05-08", by="retailer") == "2026-09-08"


@pytest.mark.parametrize(
    ("plan", "last_chance", "too_late", "end"),
    [
        ("ntt-ae-value", "2026-06-14", "2026-06-15", "06-15"),
        ("ci-green-basic", "2026-05-15", "2026-05-16", "06-15"),
        ("okinawa-co2-free", "2026-03-31", "2026-04-01", "04-01"),
    ],
)
def test_a_late_notice_of_non_renewal_ends_the_next_term(plan, last_chance, too_late, end):
    contract = make_contract(plan, "2025-06-15")
    assert effective(contract, "non_renewal", last_chance) == f"2026-{end}"
    assert effective(contract, "non_renewal", too_late) == f"2027-{end}"


def test_a_cancellation_before_the_start_leaves_one_cycle():
    contract = make_contract("eneos-carbon-free", "2026-06-01")
    assert effective(contract, "cancellation", "2026-05-10") == "2026-07-01"


def test_a_plan_offers_only_the_requests_that_its_terms_have():
    contract = make_contract("eneos-carbon-free", last_day="2026-03-31")
    assert request_kinds(contract=contract, as_of=day("2026-03-31")) == ["cancellation"]
    assert request_kinds(contract=contract, as_of=day("2026-04-01")) == []
    with pytest.raises(Refusal, match="変更できる条件がありません"):
        effective(contract, "change", "2026-01-01")
    assert [plan.code for plan in successor_plans(contract=make_contract("ishizue"))] == ["kiwami"]


def test_a_year_out_of_all_reason_is_refused():
    with pytest.raises(Refusal, match="年を確認"):
        effective(make_contract("kiwami"), "change", "2026-01-01", "9999-12-31")
