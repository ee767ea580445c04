"""What the feed tells, to whom, and that a cursor misses nothing."""

import threading
from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth.models import Group, Permission
from django.db import connection, transaction
from django.utils import timezone

from hikaseki.api._events import LABELS, prune_events
from hikaseki.backoffice import roles
from hikaseki.billing.models import BillingRun
from hikaseki.billing.operations.runs import preview_billing, run_billing
from hikaseki.contracts.models import Contract, Plan
from hikaseki.contracts.operations import applications, endings, requests, voiding
from hikaseki.contracts.operations.contracts import save_contract
from hikaseki.contracts.operations.unanswered import close_unanswered_requests
from hikaseki.core import _feed
from hikaseki.core.errors import Refusal
from hikaseki.core.models._feed import FeedEvent, FeedKind
from hikaseki.core.periods import Month
from hikaseki.core.undo import take_back
from tests.support import life, shortfall
from tests.support.api import make_caller
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract
from tests.support.faults import in_background, writes_stalled
from tests.support.notices import issue, make_draft
from tests.support.sample import import_text

PRICES = "プラン,適用開始日,料金単価\nkiwami,2031-04-01,5\n"


class Follower:
    """A client that keeps its cursor."""

    def __init__(self, role=roles.VIEWER, **limits):
        self.caller, self.cursor = make_caller(role, **limits), "0"

    def poll(self, **query):
        page = self.caller.get("events", cursor=self.cursor, **query).json()
        self.cursor = page["cursor"]
        return page["results"]

    def news(self):
        return [(event["type"], event["data"]) for event in self.poll()]

    def kinds(self):
        return [event["type"] for event in self.poll()]

    def contracts(self):
        return [event["data"]["contract"] for event in self.poll()]


@pytest.fixture
def follower(plans):
    return Follower()


def void(contract):
    voiding.void_contract(contract=contract, reason="誤登録")
    return contract.number


def test_every_kind_has_a_name_on_screen():
    assert LABELS.keys() == set(FeedKind)


def test_a_run_and_its_holds_are_told_once_and_a_preview_never(follower):
    add_rates()
    add_cycles(make_contract("ntt-ae-value", "2026-04-01"), "2026-04", [100])
    unpriced = make_contract("ntt-ae-value", "2026-04-01", unit_price=None)
    add_cycles(unpriced, "2026-04", [100])
    preview_billing(month=Month.parse("2026-05"))
    assert follower.news() == []

    bill("2026-05")
    hold = {"contract": unpriced.number, "kind": "option", "reason": unpriced.holds.get().reason}
    assert follower.news() == [
        ("hold.raised", hold | {"first_day": "2026-04-01", "last_day": "2026-04-30"}),
        ("run.closed", {"run": BillingRun.objects.get().pk, "month": "2026-05"}),
    ]
    run_billing(month=Month.parse("2026-05"), recheck=True)
    assert follower.news() == []


def test_a_cancellation_is_told_from_its_receipt_to_its_withdrawal(follower):
    contract = make_contract("ntt-ae-value", "2026-04-01")
    requests.preview_request(request=life.request_for(contract, "cancellation", "2026-08-10"))
    assert follower.news() == []
    request = life.ask(contract, "cancellation", "2026-08-10")
    received, ended = follower.poll()
    assert (received["type"], received["retailer"]) == ("request.received", "ntt-ae")
    assert received["data"] == {
        "request": request.pk,
        "kind": "cancellation",
        "status": "unanswered",
        "contract": contract.number,
        "effective_on": str(request.effective_on),
    }
    assert (ended["type"], ended["data"]["last_day"]) == ("contract.ended", str(request.last_day))

    for _again in range(2):
        close_unanswered_requests(as_of=request.effective_on)
    assert follower.news() == [("request.answered", received["data"] | {"status": "accepted"})]
    requests.agree_on_date(
        request=request, effective_on=day("2027-03-01"), reason="合意", agreed_on=day("2026-12-01")
    )
    assert follower.kinds() == ["request.amended", "contract.ended"]
    requests.withdraw_request(request=request, withdrawn_on=day("2026-12-02"))
    assert follower.kinds() == ["contract.end_revoked", "request.answered"]


def test_an_application_and_its_contracts_life_are_told(follower):
    application, today = life.apply_for("ishizue", "2026-08-01"), day("2026-08-05")
    contract = applications.accept_application(
        application=application, accepted_on=today, contract_number="A/1"
    )
    assert [(kind, data["status"], data["contract"]) for kind, data in follower.news()] == [
        ("application.received", "unanswered", None),
        ("application.answered", "accepted", "A/1"),
    ]
    contract.last_day = day("2027-09-30")
    save_contract(contract=contract)
    for _again in range(2):
        endings.end_with_main_contract(
            contract=contract, last_day=day("2027-06-30"), recorded_on=today
        )
    assert [data["last_day"] for _kind, data in follower.news()] == ["2027-09-30", "2027-06-30"]
    void(contract)
    voiding.reinstate_contract(contract=contract, reason="取消の誤り")
    assert follower.kinds() == ["contract.voided", "contract.reinstated"]


def test_the_years_end_is_told_to_those_whose_it_is(follower):
    contract = shortfall.used(1000)
    holder = contract.plan.holder.code
    retailer, supplier = Follower(retailers=["ntt-ae"]), Follower(holders=[holder])
    shortfall.allocate_with(600)
    shortfall.notify()
    for _again in range(2):
        shortfall.settle()
    news = follower.news()
    assert ("allocation.confirmed", {"holder": holder, "year": 2025, "version": 1}) in news
    settled = {"contract": contract.number, "year": 2025, "version": 1}
    assert [data for kind, data in news if kind == "settlement.made"] == [settled]
    assert set(supplier.kinds()) == {"run.closed", "allocation.confirmed"}
    assert set(retailer.kinds()) == {"run.closed", "settlement.made", "notice.issued"}


def test_a_notice_is_told_once_and_only_to_a_role_that_may_read_it(follower):
    contract, narrow = make_contract("ntt-ae-value"), Follower()
    role = Group.objects.create(name="契約のみ")
    role.permissions.set(Permission.objects.filter(codename="view_contract"))
    narrow.caller.token.user.groups.set([role])
    draft = make_draft(contract.customer, plan=contract.plan)
    [notice] = issue(draft)
    issue(draft)
    void(contract)
    [event] = follower.poll(type="notice.issued")
    assert event["data"]["notice"] == notice.number
    assert event["data"]["customer"] == contract.customer.number
    assert narrow.kinds() == ["contract.voided"]


def test_an_import_is_told_to_those_who_may_open_it(follower):
    limited = Follower(roles.CLERK, retailers=[Plan.objects.get(code="kiwami").retailer.code])
    import_text("prices", PRICES, dry_run=True)
    with pytest.raises(Refusal):
        import_text("prices", PRICES.replace("5\n", "高い\n"))
    take_back(change=import_text("prices", PRICES).change)
    assert [(kind, data["status"]) for kind, data in follower.news()] == [
        ("import.finished", "refused"),
        ("import.finished", "done"),
        ("import.undone", "undone"),
    ]
    own = import_text("prices", PRICES, user=limited.caller.token.user)
    assert [data["import"] for _kind, data in limited.news()] == [own.pk]


def test_pages_follow_on_and_a_cursor_outlives_only_what_is_kept(follower):
    outsider = Follower(retailers=["ntt-ae"])
    numbers = [void(make_contract("okinawa-co2-free")) for _ in range(3)]
    events = follower.caller.all("events", limit=1)
    assert [event["data"]["contract"] for event in events] == numbers
    assert len(follower.poll(limit=1)) == 1
    assert outsider.poll() == []
    assert follower.caller.get("events", cursor=4).status_code == 409

    with time_machine.travel(timezone.now() + timedelta(days=29)):
        prune_events()
        assert FeedEvent.objects.count() == 3
    with time_machine.travel(timezone.now() + timedelta(days=31)):
        prune_events()
    answer = follower.caller.get("events", cursor=follower.cursor)
    assert (answer.status_code, answer.json()["code"]) == (410, "cursor-expired")
    follower.cursor = "latest"
    assert follower.poll() == []
    later = void(make_contract("ntt-ae-value"))
    assert follower.contracts() == outsider.contracts() == [later]


def record(contract):
    with transaction.atomic():
        same = Contract.objects.filter(pk=contract.pk)
        _feed.record_events(FeedKind.CONTRACT_ENDED, same, {"contract": "number"})


@pytest.mark.postgresql
@pytest.mark.parametrize("is_control", [False, True])
def test_a_late_commit_comes_after_the_cursor(transactional_db, follower, monkeypatch, is_control):
    if is_control:
        by_id = f"UPDATE {FeedEvent._meta.db_table} SET number = id WHERE number IS NULL"
        monkeypatch.setattr(_feed, "_NUMBERING", by_id)
    first, slow, quick = (make_contract("ntt-ae-value") for _ in range(3))
    record(first)
    follower.cursor, written, released = "latest", threading.Event(), threading.Event()
    follower.poll()

    @transaction.atomic
    def write_slowly():
        record(slow)
        written.set()
        released.wait(60)

    late = in_background(write_slowly)
    assert written.wait(60)
    record(quick)
    seen = follower.contracts()
    released.set()
    late.result()
    assert seen == [quick.number]
    assert follower.contracts() == ([] if is_control else [slow.number])


@pytest.mark.postgresql
def test_two_who_number_at_once_take_turns(transactional_db, follower):
    first, second = (make_contract("ntt-ae-value") for _ in range(2))
    with transaction.atomic():
        record(first)
        connection.run_on_commit.clear()  # Its writer dies just after the commit.
    with writes_stalled(FeedEvent, where="number IS NULL") as stall:
        reader = in_background(_feed.number_events, wait=False)
        stall.wait_for(1)
        writer = in_background(record, second)
        stall.wait_for(2)
        assert follower.poll() == []
    reader.result(), writer.result()
    assert follower.contracts() == [first.number, second.number]
    assert follower.cursor == "2"
