import time
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.utils import timezone

from hikaseki.core._mail import batch
from hikaseki.notices.models import Delivery, NoticeKind
from hikaseki.notices.queries.obligations import obligations
from tests.support.notices import make_notice
from tests.support.relay import Script, announce_to, outcomes, send

pytestmark = pytest.mark.usefixtures("plans")


@pytest.fixture
def stopwatch(monkeypatch):
    """Moves only when the sender sleeps."""
    watch = SimpleNamespace(now=0.0, monotonic=lambda: watch.now)
    watch.sleep = lambda seconds: setattr(watch, "now", watch.now + seconds)
    monkeypatch.setattr(batch, "time", watch)
    return watch


def test_bulk_mail_stops_short_of_the_daily_limit_and_goes_on_a_day_later(settings, time_machine):
    settings.HIKASEKI_MAIL_PER_DAY = 20
    announce_to(25)
    assert (send(), send()) == (19, 0)
    (line,) = (line for line in obligations(as_of=timezone.localdate()) if "mail:" in line.key)
    assert (line.count, line.blocked_by) == (6, "メールの1日の送信上限に達しました。")
    for _ in range(2):
        make_notice(kind=NoticeKind.ANSWER)
    assert send() == 1
    time_machine.move_to(timezone.now() + timedelta(hours=23))
    assert send() == 0
    time_machine.move_to(timezone.now() + timedelta(hours=2))
    assert send() == 7
    assert set(outcomes()) == {("sent", "none", 1)}


def test_refused_mail_uses_none_of_the_daily_limit(settings, smtp_server):
    settings.HIKASEKI_MAIL_PER_DAY = 4
    announce_to(4)
    relay = Script(smtp_server, "RCPT", lambda *_: "554 Relay access denied")
    send()
    relay.relent()
    assert send() == 4


def test_the_rate_is_kept_across_turns_and_no_mail_is_passed_over(settings, stopwatch, mailoutbox):
    settings.HIKASEKI_MAIL_PER_SECOND = 0.5
    announce_to(12)
    assert send() == len({message.to[0] for message in mailoutbox}) == 12
    assert stopwatch.now == 24


def test_mail_stays_reserved_for_as_long_as_the_relay_takes(smtp_server, stopwatch, monkeypatch):
    announce_to(1)
    relay = Script(smtp_server, "DATA", lambda *_: stopwatch.sleep(61))
    relay.holds = lambda address: True
    monkeypatch.setattr(batch, "RESERVATION", timedelta(days=9))
    take_answer, reserved, limit = batch.MailBatch._take_answer, [], time.monotonic() + 60

    def watched(self):
        until = Delivery.objects.get().retry_at
        if is_renewed := bool(until and until > timezone.now() + timedelta(days=8)):
            reserved.append(until)
        if is_renewed or time.monotonic() > limit:
            relay.release()
        return take_answer(self)

    monkeypatch.setattr(batch.MailBatch, "_take_answer", watched)
    monkeypatch.setattr(batch, "_RENEWAL_SECONDS", 0.05)
    assert send() == 1
    assert reserved


def test_a_lost_pdf_costs_no_attempt_and_stops_no_other_mail():
    notices = [make_notice() for _ in range(5)]
    for notice in notices[:4]:
        notice.file.storage.delete(notice.file.name)
    assert send() == 1
    assert outcomes() == [("waiting", "none", 0)] * 4 + [("sent", "none", 1)]
