import pytest

from hikaseki.contracts.models import ContractRequest
from hikaseki.contracts.operations.requests import accept_request
from tests.support.book import day, make_contract
from tests.support.portal import as_customer, noon, revise_price, words
from tests.support.users import signed_in


def ask(contract, kind):
    return f"/portal/contracts/{contract.pk}/ask/{kind}/"


def test_a_change_shows_its_date_and_is_saved_only_when_sent(contract):
    client = as_customer(contract)
    # 10 July and 60 days is 8 September, so the next metering date; an answer is due in 30.
    review = words(client.post(ask(contract, "change"), {"ratio": "80"}))
    assert "効力発生日 2026年10月1日" in review
    assert "回答期限 2026年8月9日" in review
    assert not ContractRequest.objects.exists()
    client.post(ask(contract, "change"), {"ratio": "80", "effective_on": "2026-10-01"})
    asked = contract.requests.get()
    assert (asked.ratio, asked.effective_on, asked.requested_by) == (
        80,
        day("2026-10-01"),
        "customer",
    )
    assert contract.terms.get().ratio == 50


def test_a_request_is_not_sent_with_a_date_that_moved_overnight(contract, clock):
    clock.move_to(noon("2026-07-02"))
    user = as_customer(contract).get("/portal/").context["user"]
    assert "2026年10月1日" in words(signed_in(user).post(ask(contract, "cancellation")))
    clock.move_to(noon("2026-07-03"))
    again = signed_in(user).post(ask(contract, "cancellation"), {"effective_on": "2026-10-01"})
    assert "効力発生日 2026年11月1日" in words(again)
    assert not ContractRequest.objects.exists()


def test_a_customer_cannot_set_what_the_form_does_not_offer(contract):
    extras = {"unit_price": "0", "agreed_reason": "x", "requested_by": "retailer", "ratio": "1"}
    as_customer(contract).post(
        ask(contract, "cancellation"), {**extras, "effective_on": "2026-11-01"}
    )
    asked = contract.requests.get()
    assert (asked.changes, asked.agreed_reason, asked.requested_by) == ({}, "", "customer")


@pytest.mark.parametrize(
    "entered",
    [
        {},
        {"ratio": "0"},
        {"ratio": "NaN"},
        {"ratio": "80", "wished_on": "9999-12-31"},
        {"ratio": "80", "wished_on": "2026-07-10"},
    ],
)
def test_bad_input_is_explained_before_the_review(contract, entered):
    assert as_customer(contract).post(ask(contract, "change"), entered).context["form"].errors


def test_only_what_the_plan_allows_can_be_asked(plans, clock):
    household = make_contract("eneos-carbon-free")
    client = as_customer(household)
    kinds = ("cancellation", "change", "non_renewal", "other")
    assert [client.get(ask(household, kind)).status_code for kind in kinds] == [200, 404, 404, 404]


def test_sending_twice_makes_one_request(contract):
    client = as_customer(contract)
    for _ in range(2):
        client.post(ask(contract, "cancellation"), {"effective_on": "2026-11-01"})
    assert contract.requests.count() == 1


@pytest.mark.parametrize(("is_answered", "last_day"), [(False, None), (True, day("2026-10-31"))])
def test_a_cancellation_can_be_withdrawn_until_it_is_answered(contract, is_answered, last_day):
    client = as_customer(contract)
    client.post(ask(contract, "cancellation"), {"effective_on": "2026-11-01"})
    asked = contract.requests.get()
    if is_answered:
        accept_request(request=asked, answered_on=day("2026-07-10"))
    client.post(f"/portal/requests/{asked.pk}/withdraw/")
    contract.refresh_from_db()
    assert contract.last_day == last_day


def test_cancelling_under_a_revision_is_free_of_the_ninety_days(contract):
    revise_price(contract.plan)
    review = as_customer(contract).post(ask(contract, "cancellation"), {"wished_on": "2026-09-01"})
    assert "効力発生日 2026年9月1日" in words(review)


def test_a_revision_is_not_shown_before_the_date_of_its_notice(contract):
    revise_price(contract.plan, notified_on="2026-07-20")
    assert "1.40" not in words(as_customer(contract).get(f"/portal/contracts/{contract.pk}/"))
