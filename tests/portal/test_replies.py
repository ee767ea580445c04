import pytest

from hikaseki.contracts.models import PriceOffer
from hikaseki.contracts.operations.revisions import object_to_price
from tests.support.book import day, make_contract
from tests.support.portal import as_customer, revise_price, words
from tests.support.users import make_portal_user, signed_in

HISTORY = "/portal/requests/?replies=1"


@pytest.fixture
def second(contract):
    return make_contract("ntt-ae-value", customer=contract.customer)


@pytest.fixture
def path(contract, second):
    make_contract("ntt-ae-value")
    return f"/portal/price-revisions/{revise_price(contract.plan).pk}/"


def statuses():
    return list(PriceOffer.objects.order_by("contract").values_list("status", flat=True))


def send(client, path, **typed):
    digest = client.post(path, typed).context["draft"].digest
    return client.post(path, {**typed, "reviewed": digest}, follow=True)


def test_a_reply_is_reviewed_kept_shown_and_receipted(contract, path, inbox):
    client = signed_in(make_portal_user(contract.customer, "keiri@example.com"))
    assert "ご回答の期限 2026年8月17日" in words(
        client.get("/portal/price-revisions/", follow=True)
    )
    typed = {"reply": "agree", "note": "稟議 <12> 済み"}
    assert "稟議 <12> 済み" in words(client.post(path, typed))
    assert "稟議 <12> 済み" in words(client.post(path, {**typed, "edit": "1"}))
    assert (statuses(), inbox()) == (["notified"] * 3, [])

    assert "keiri@example.com 稟議 <12> 済み" in words(send(client, path, **typed))
    assert statuses() == ["agreed", "agreed", "notified"]
    assert contract.price_offers.get().note == "稟議 <12> 済み"
    receipts = inbox()
    assert [mail.to for mail in receipts] == [["keiri@example.com"], [contract.customer.email]]
    assert "稟議 <12> 済み" in receipts[0].body
    assert "1.15 → 1.40" in receipts[0].body
    assert client.post(path, typed).url == HISTORY
    assert "ご回答をお願いします" not in words(client.get("/portal/"))


@pytest.mark.parametrize(("ticked", "outcome"), [("", "objected"), ("on", "agreed")])
def test_agreeing_for_all_withdraws_an_objection_only_if_told_to(
    contract, second, path, ticked, outcome
):
    client = as_customer(contract)
    send(client, f"{path}{second.pk}/", reply="object", note="予算を超えます")
    page = send(client, path, reply="agree", withdraws_objections=ticked)
    assert statuses() == ["agreed", outcome, "notified"]
    assert "予算を超えます" in words(page)


def test_a_colleagues_objection_after_the_review_is_not_overwritten(contract, second, path):
    client, own = as_customer(contract), f"{path}{second.pk}/"
    digest = client.post(own, {"reply": "agree"}).context["draft"].digest
    send(as_customer(contract), own, reply="object")
    again = words(client.post(own, {"reply": "agree", "reviewed": digest}))
    assert "異議を取り下げます" in again
    assert statuses()[1] == "objected"


def test_a_second_objection_keeps_both_reasons_and_staff_remarks_stay_private(contract, path):
    object_to_price(offer=contract.price_offers.get(), replied_on=day("2026-07-05"), note="要注意")
    client = as_customer(contract)
    send(client, path, reply="object", note="理由その一")
    page = words(send(client, path, reply="object", note="理由その二"))
    assert (page.count("理由その一"), page.count("理由その二"), page.count("要注意")) == (2, 2, 0)


def test_a_request_and_its_withdrawal_each_get_a_receipt(contract, inbox):
    client = signed_in(make_portal_user(contract.customer, contract.customer.email))
    client.post(
        f"/portal/contracts/{contract.pk}/ask/cancellation/", {"effective_on": "2026-11-01"}
    )
    [receipt] = inbox()
    assert f"（{contract.number}）　効力発生日 2026年11月1日" in receipt.body
    client.post(f"/portal/requests/{contract.requests.get().pk}/withdraw/")
    assert ["取下げ" in mail.subject for mail in inbox()] == [True]
