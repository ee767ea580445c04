from datetime import date, timedelta

import pytest
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.backoffice.calendar.digest import send_digests
from hikaseki.backoffice.calendar.sources import SOURCES
from hikaseki.core import clock
from hikaseki.core.errors import Refusal
from hikaseki.core.obligations import Obligation, State
from tests.support.users import make_staff, signed_in

DUE = date(2026, 7, 31)


@pytest.fixture
def owe(db):
    """Puts an obligation on the calendar, as an app would."""
    owed = []

    def add(**fields):
        usual = {"key": f"k{len(owed)}", "what": "A&B社への回答", "for_whom": "見本プラン"}
        usual |= {"due_on": DUE, "state": State.READY, "link": "/admin/fix/?a=1&b=2"}
        owed.append(Obligation(**usual | fields))

    SOURCES.append(lambda *, as_of: owed)
    yield add
    SOURCES.pop()


def days_mailed(first_day=date(2026, 7, 1), days=45):
    every_day_twice = (first_day + timedelta(days=half // 2) for half in range(2 * days))
    return [str(day) for day in every_day_twice if send_digests(as_of=day)]


def test_staff_hear_of_a_deadline_as_it_nears_at_the_last_and_once_it_has_passed(owe, mailoutbox):
    make_staff(roles.CLERK, "sato")
    owe(count=1234)

    assert days_mailed() == ["2026-07-17", "2026-07-28", "2026-08-01"]

    first, _, last = mailoutbox
    assert first.to == ["sato@example.com"]
    for text in ("A&B社への回答", "あと14日", "1,234", "http://127.0.0.1:8000/admin/fix/?a=1&b=2"):
        assert text in first.body
    assert "1日超過" in last.body


@pytest.mark.parametrize(
    ("fields", "days"),
    [
        ({"state": State.DONE}, []),
        ({"is_automatic": True}, ["2026-08-01"]),
        (
            {"is_automatic": True, "state": State.BLOCKED, "warning_days": 20},
            ["2026-07-11", "2026-07-28", "2026-08-01"],
        ),
    ],
)
def test_staff_hear_only_of_what_needs_a_person(owe, fields, days, monkeypatch):
    monkeypatch.setattr("hikaseki.backoffice.calendar.queries.SOURCES", SOURCES[-1:])
    make_staff(roles.CLERK)
    owe(**fields)
    assert days_mailed() == days


def test_viewers_and_those_who_have_left_get_no_digest(owe, mailoutbox):
    make_staff(roles.VIEWER)
    gone = make_staff(roles.CLERK)
    gone.is_active = False
    gone.save()
    make_staff(roles.APPROVER, "approver")
    owe()

    send_digests(as_of=DUE)

    assert [mail.to for mail in mailoutbox] == [["approver@example.com"]]


def test_a_digest_held_up_by_an_outage_goes_with_the_next_sweep(owe, smtp_server):
    make_staff(roles.CLERK)
    owe()
    smtp_server.stop()
    for _ in range(2):
        with pytest.raises(Refusal):
            send_digests(as_of=DUE)

    smtp_server.start()

    assert [send_digests(as_of=DUE), send_digests(as_of=DUE)] == [1, 0]
    assert len(smtp_server.messages) == 1


def test_a_refused_address_is_reported_and_stops_nobody_else(owe, smtp_server):
    make_staff(roles.CLERK, "gone")
    make_staff(roles.CLERK, "here")
    smtp_server.refused.add("gone@example.com")
    owe()

    with pytest.raises(Refusal, match=r"gone@example\.com"):
        send_digests(as_of=DUE)

    assert [message["To"] for message in smtp_server.messages] == ["here@example.com"]


def test_a_later_sweep_of_the_same_day_does_not_work_the_calendar_out(
    owe, django_assert_max_num_queries
):
    make_staff(roles.CLERK)
    send_digests(as_of=DUE)
    with django_assert_max_num_queries(2):
        send_digests(as_of=DUE)


def test_the_calendar_page_puts_the_most_urgent_first(owe):
    def in_days(days):
        return clock.today() + timedelta(days=days)

    owe(what="先のこと", due_on=in_days(15))
    owe(what="済んだこと", due_on=in_days(-1), state=State.DONE)
    owe(what="昔のこと", due_on=in_days(-93), state=State.DONE)
    owe(what="近いこと", due_on=in_days(14), state=State.BLOCKED, blocked_by="<単価>が未入力")
    owe(what="遅れたこと", due_on=in_days(-200))

    page = signed_in(make_staff(roles.VIEWER)).get(reverse("admin:backoffice_sweep_calendar"))

    assert [(title, [each.what for each in rows]) for title, rows in page.context["sections"]] == [
        ("期限超過", ["遅れたこと"]),
        ("期限間近", ["近いこと"]),
        ("今後の予定", ["先のこと"]),
        ("最近完了したもの", ["済んだこと"]),
    ]
    assert "&lt;単価&gt;が未入力" in page.text
    assert "一度も自動実行されていません" in page.text
