import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hikaseki.contracts.models import Contract, ContractTerms, PriceOffer
from hikaseki.contracts.operations import revisions
from hikaseki.contracts.operations.requests import terminate_contract, withdraw_request
from hikaseki.contracts.queries.history import history_of
from hikaseki.contracts.queries.revisions import open_offers
from hikaseki.core.errors import Refusal
from tests.support.billing import add_cycles, bill, ledger
from tests.support.book import day, make_contract
from tests.support.life import ask, change, last_day, request_for, revise, versions

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def contract():
    return make_contract("ntt-ae-value")


@pytest.fixture
def offer(contract):
    return revise("2025-06-01", "2025-07-01", "1.50").offers.get()


def status(offer):
    offer.refresh_from_db()
    return offer.status


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [
        (None, "applied"),
        (revisions.agree_to_price, "agreed"),
        (revisions.object_to_price, "applied"),
    ],
)
def test_the_new_price_applies_after_silence_agreement_or_a_bare_objection(
    contract, offer, reply, outcome
):
    if reply:
        reply(offer=offer, replied_on=day("2025-06-10"))
    add_cycles(contract, "2025-06", [100, 100])
    bill("2025-08")
    assert ledger(contract) == ["115.00", "150.00"]
    assert revisions.close_started_revisions(as_of=day("2025-06-30")) == 0
    revisions.close_started_revisions(as_of=day("2025-07-09"))
    assert revisions.close_started_revisions(as_of=day("2025-07-09")) == 0
    assert status(offer) == outcome
    assert "1.50 円/kWh" in history_of(contract=contract)[0].text


def test_agreement_is_due_fifteen_days_before_and_the_notice_cannot_come_later(contract):
    with pytest.raises(ValidationError, match="2025-06-16"):
        revise("2025-06-17", "2025-07-01", "1.50")
    assert revise("2025-06-16", "2025-07-01", "1.50").agreement_due_on == day("2025-06-16")


def test_a_reply_is_open_from_the_notice_until_the_start(offer):
    days = ["2025-05-31", "2025-06-01", "2025-06-30", "2025-07-01"]
    assert [open_offers(as_of=day(text)).count() for text in days] == [0, 1, 1, 0]
    with pytest.raises(Refusal, match="受け付けられません"):
        revisions.agree_to_price(offer=offer, replied_on=day("2025-07-01"))


def test_without_agreement_either_side_cancels_from_the_start(contract, offer):
    request = ask(contract, "cancellation", "2025-06-30")
    assert (last_day(contract), status(offer)) == ("2025-06-30", "cancelled")
    withdraw_request(request=request, withdrawn_on=day("2025-06-30"))
    assert (last_day(contract), status(offer)) == (None, "objected")
    terminate_contract(request=request_for(contract, "cancellation", "2025-06-20"))
    assert (last_day(contract), status(offer)) == ("2025-06-30", "cancelled")


def test_a_cancellation_made_in_time_counts_when_it_is_entered_after_the_start(contract, offer):
    revisions.close_started_revisions(as_of=day("2025-07-02"))
    assert ask(contract, "cancellation", "2025-07-01").effective_on == day("2025-10-01")
    assert ask(contract, "cancellation", "2025-06-28").effective_on == day("2025-07-01")


def test_after_agreeing_the_ninety_days_apply(contract, offer):
    revisions.agree_to_price(offer=offer, replied_on=day("2025-06-05"))
    assert ask(contract, "cancellation", "2025-06-20").effective_on == day("2025-10-01")


def test_it_leaves_out_whom_it_cannot_reach(contract):
    make_contract("ntt-ae-value", price_is_fixed=True)
    make_contract("ntt-ae-value", unit_price="1.50")
    make_contract("ntt-ae-value", unit_price=None)
    make_contract("ntt-ae-value", last_day="2025-06-30")
    make_contract("ntt-ae-value", "2025-07-01")
    make_contract("ci-green-basic")
    revise("2025-06-01", "2025-07-01", "1.50")
    assert [offer.contract for offer in PriceOffer.objects.all()] == [contract]
    with pytest.raises(Refusal, match="対象となる契約がありません"):
        revise("2025-06-01", "2025-07-01", "1.50")
    with pytest.raises(Refusal, match="定めがありません"):
        revise("2025-06-01", "2025-07-01", "5", plan="kiwami")


def test_a_step_moves_each_contracts_own_price_but_never_below_zero(contract):
    dear = make_contract("ntt-ae-value", unit_price="2.035")
    with pytest.raises(Refusal, match=contract.number):
        revise("2025-06-01", "2025-07-01", price_step="-1.2")
    revise("2025-06-01", "2025-07-01", price_step="0.11")
    assert [versions(c)[1] for c in (contract, dear)] == [
        "2025-07-01 100 1.26",
        "2025-07-01 100 2.145",
    ]


def test_it_runs_through_changes_accepted_before_and_after_it(contract):
    change(contract, "2025-04-01", ratio="80", wished_on="2025-12-01")
    revision = revise("2025-04-05", "2025-10-01", "1.50")
    change(contract, "2025-04-10", ratio="50")
    assert versions(contract)[1:] == [
        "2025-07-01 50 1.15",
        "2025-10-01 50 1.5",
        "2025-12-01 80 1.5",
    ]
    revisions.retract_revision(revision=revision, retracted_on=day("2025-05-01"))
    assert versions(contract)[1:] == ["2025-07-01 50 1.15", "2025-12-01 80 1.15"]


def test_a_price_agreed_for_a_later_day_stays(contract):
    change(contract, "2025-04-01", unit_price="1.20", wished_on="2025-12-01")
    revise("2025-04-05", "2025-10-01", "1.50")
    assert versions(contract)[1:] == ["2025-10-01 100 1.5", "2025-12-01 100 1.2"]


def test_entering_and_retracting_it_late_both_correct_billing(contract):
    add_cycles(contract, "2025-07", [100])
    bill("2025-08")
    revision = revise("2025-06-01", "2025-07-01", "1.50")
    bill("2025-09")
    only = Contract.objects.filter(pk=contract.pk)
    revisions.retract_revision(revision=revision, retracted_on=day("2025-09-05"), contracts=only)
    bill("2025-10")
    assert ledger(contract) == ["115.00", "-115.00", "150.00", "-150.00", "115.00"]


def test_many_contracts_take_no_more_queries_than_one(contract):
    with CaptureQueriesContext(connection) as one:
        revise("2025-06-01", "2025-07-01", "1.50")
    for _ in range(20):
        make_contract("ntt-ae-value")
    with CaptureQueriesContext(connection) as many:
        revision = revise("2025-06-01", "2025-08-01", "1.60")
    assert (revision.offers.count(), len(many)) == (21, len(one))
    with CaptureQueriesContext(connection) as retraction:
        revisions.retract_revision(revision=revision, retracted_on=day("2025-06-02"))
    assert len(retraction) < 20
    assert ContractTerms.history.filter(history_type="-").count() == 21
