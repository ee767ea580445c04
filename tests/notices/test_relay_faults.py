"""A relay that refuses us, hangs up, answers late or is slow."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection
from django.test import Client

from hikaseki.backoffice import tasks
from hikaseki.backoffice.models import Sweep
from hikaseki.contracts.models import Plan
from hikaseki.core.fan_out import call_workers
from hikaseki.notices.models import Delivery, NoticeKind
from hikaseki.notices.operations import outbox
from hikaseki.notices.operations.outbox import resend_mail
from tests.support.book import make_customer
from tests.support.notices import make_notice
from tests.support.relay import Script, announce_to, outcomes, send
from tests.support.services import wait_until
from tests.support.users import make_portal_user

pytestmark = pytest.mark.usefixtures("plans")
WAITING, SENT, BY_POST = ("waiting", "none", 0), ("sent", "none", 1), ("failed", "waiting", 1)


@pytest.mark.parametrize(
    ("command", "reply", "count"),
    [
        ("RCPT", "553 5.7.1 Sender address rejected", 30),
        ("RCPT", "554 Relay access denied", 1),
        ("DATA", "554 Message rejected: Email address is not verified.", 1),
        ("DATA", "550 5.4.5 Daily user sending limit exceeded", 30),
        ("DATA", "454 Throttling failure", 1),
        ("RCPT", "550 Administrative prohibition", 30),
        ("DATA", "451 Try later", 3),
        ("RCPT", "421 Closing", 5),
    ],
)
def test_our_own_trouble_costs_no_attempt_and_all_go_at_the_next_sweep(
    smtp_server, command, reply, count
):
    announce_to(count)
    relay = Script(smtp_server, command, lambda *_: reply)
    assert (send(), send()) == (0, 0)
    assert outcomes() == [WAITING] * count
    assert Delivery.objects.earliest("pk").error == reply
    relay.relent()
    assert send() == count
    assert outcomes() == [SENT] * count


def test_a_run_that_starts_at_the_end_of_a_chunk_costs_its_first_mails_nothing(
    smtp_server, monkeypatch, settings
):
    monkeypatch.setattr(outbox, "CHUNK", 5)
    settings.HIKASEKI_MAIL_CONNECTIONS = 1
    announce_to(12)
    Script(smtp_server, "RCPT", lambda *_: len(smtp_server.messages) >= 4 and "550 No")
    assert send() == 4
    assert outcomes() == [SENT] * 4 + [WAITING] * 8


@pytest.mark.parametrize(
    "reply", ["550 5.1.1 Rejected", "550 Mailbox unavailable", "554 5.7.1 Recipient is blocked"]
)
def test_a_row_of_dead_addresses_goes_by_post_while_the_relay_takes_other_mail(
    smtp_server, reply, settings
):
    settings.HIKASEKI_MAIL_CONNECTIONS = 1
    announce_to(25, "gone")
    announce_to(2)
    Script(smtp_server, "RCPT", lambda address, _: address.startswith("gone") and reply)
    assert send() + send() == 2
    assert outcomes() == [BY_POST] * 25 + [SENT] * 2


def test_a_sender_refused_for_a_whole_book_holds_up_no_other_retailer(smtp_server, monkeypatch):
    monkeypatch.setattr(outbox, "CHUNK", 30)
    announce_to(70, "refused")
    announce_to(2, plan=Plan.objects.get(code="ci-green-basic"))
    reply = "553 5.7.1 Sender address rejected"
    relay = Script(smtp_server, "RCPT", lambda address, _: address.startswith("refused") and reply)
    assert send() == 2
    assert outcomes() == [WAITING] * 70 + [SENT] * 2
    assert len(relay.asked) <= 32


def test_a_relay_that_closes_after_two_mails_is_dialled_again(smtp_server):
    def two_each(address, session):
        session.count = getattr(session, "count", 0) + 1
        return session.count > 2 and "421 4.7.0 Too many messages in this session"

    announce_to(9)
    Script(smtp_server, "RCPT", two_each)
    assert send() == 9
    assert outcomes() == [SENT] * 9


def test_we_wait_the_ten_minutes_of_rfc_5321(settings):
    assert settings.EMAIL_TIMEOUT == 600


def test_a_late_answer_repeats_the_same_message_id_and_only_a_resend_changes_it(
    smtp_server, settings
):
    announce_to(1)
    relay = Script(smtp_server, "DATA")
    relay.holds = lambda address: True
    settings.EMAIL_TIMEOUT = 0.3
    wait_until(lambda: send() or smtp_server.messages)
    settings.EMAIL_TIMEOUT = 600
    relay.release()
    assert send() == 1
    resend_mail(deliveries=Delivery.objects.all())
    assert send() == 1
    first, repeat, resent = (message["Message-ID"] for message in smtp_server.messages)
    assert first == repeat != resent


@pytest.mark.parametrize("allowed", [3, 99])
def test_a_slow_relay_gets_several_connections_but_no_more_than_either_allows(
    smtp_server, settings, allowed
):
    settings.HIKASEKI_MAIL_CONNECTIONS = 4
    announce_to(12)
    sessions = []

    def admit(address, session):
        if session not in sessions:
            sessions.append(session)
        return sessions.index(session) >= allowed and "421 Too many connections"

    Script(smtp_server, "RCPT", admit)
    relay = Script(smtp_server, "DATA")
    relay.holds = lambda address: True

    def release_when_all_are_open():
        try:
            wait_until(lambda: len(sessions) == 4 and len(relay.held) == min(allowed, 4))
        finally:
            relay.release()

    with ThreadPoolExecutor() as threads:
        waited = threads.submit(release_when_all_are_open)
        assert send() == 12
    waited.result()
    assert (len(sessions), outcomes()) == (4, [SENT] * 12)


def test_a_sweep_and_a_single_letter_pass_bulk_mail_that_the_relay_is_sitting_on(
    start_worker, smtp_server
):
    announce_to(120)
    relay = Script(smtp_server, "DATA")
    relay.holds = lambda address: address != "answer@example.com"
    call_workers("notices.issue", "2026-07-01", chunks=5)
    tasks.sweep.delay()
    worker = start_worker("--concurrency=2")
    finished = Sweep.objects.exclude(finished_at=None)
    wait_until(lambda: relay.held and finished.count() == 1, explain=lambda: worker.log)
    assert worker.log.index("Task hikaseki.sweep") < worker.log.index("Task notices.issue")

    make_notice(make_customer(email="answer@example.com"), kind=NoticeKind.ANSWER)
    tasks.sweep.delay()
    wait_until(lambda: finished.count() == 2, explain=lambda: worker.log)
    assert outcomes() == [WAITING] * 120 + [SENT]

    relay.release()
    wait_until(lambda: outcomes() == [SENT] * 121, explain=lambda: worker.log)
    assert set(Counter(relay.asked).values()) == {1}


def test_a_reset_is_answered_and_the_database_is_free_while_the_relay_sits_on_its_mail(
    transactional_db, smtp_server
):
    make_portal_user(make_customer(), "keiri@example.com")
    relay = Script(smtp_server, "DATA")
    relay.holds = lambda address: True

    def reset():
        try:
            return Client().post("/accounts/password/reset/", {"email": "keiri@example.com"})
        finally:
            connection.close()

    with ThreadPoolExecutor() as threads:
        try:
            answer = threads.submit(reset)
            wait_until(lambda: relay.held and answer.done())
            make_customer()
        finally:
            relay.release()
    assert answer.result().url == "/accounts/password/reset/done/"
    assert "/accounts/password/reset/key/" in smtp_server.messages[0].get_content()
