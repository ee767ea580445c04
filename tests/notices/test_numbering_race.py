"""Two transactions that number notices at the same moment. SQLite never lets that happen."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import IntegrityError, connection, transaction

from hikaseki.notices.models import Notice
from hikaseki.notices.operations import issuing
from tests.support.book import day
from tests.support.notices import make_draft
from tests.support.services import wait_until


def someone_waits_for_us():
    if connection.vendor == "sqlite":
        return True
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))")
        return cursor.fetchone()


def number(draft):
    issuing.number_notices(drafts=[draft], as_of=day("2026-07-01"))


def number_elsewhere(draft):
    try:
        number(draft)
    finally:
        connection.close()


def race():
    first, second = make_draft(), make_draft()
    with ThreadPoolExecutor(1) as pool:
        with transaction.atomic():
            number(first)
            rival = pool.submit(number_elsewhere, second)
            wait_until(someone_waits_for_us)
        rival.result()


def test_the_second_waits_and_takes_the_next_number(transactional_db, plans):
    race()
    assert sorted(Notice.objects.values_list("number", flat=True)) == ["N00000001", "N00000002"]


if connection.vendor == "postgresql":

    def test_without_the_lock_they_collide(transactional_db, plans, monkeypatch):
        monkeypatch.setattr(issuing, "lock", lambda name: None)
        with pytest.raises(IntegrityError):
            race()
