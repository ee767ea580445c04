"""Behind a real PgBouncer in transaction mode, where each transaction gets another session."""

import io
import os
from contextlib import ExitStack, contextmanager

import pytest
from django.contrib.contenttypes.models import ContentType
from django.core.management import CommandError, call_command
from django.db import connection, transaction

from hikaseki.backoffice.models import Sweep
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.billing.models import Charge, Reading
from hikaseki.billing.operations.runs import run_billing
from hikaseki.contracts.models import Retailer
from hikaseki.core._rechecked import while_unchanged
from hikaseki.core.locks import try_lock
from hikaseki.core.periods import Month
from hikaseki.notices.models import Notice
from tests.support.book import day
from tests.support.faults import contracts_in_four_blocks, help_with_any_run
from tests.support.needs import program
from tests.support.sample import import_text
from tests.support.services import LOOPBACK, Process, free_port, wait_until
from tests.support.year import allocated_year

pytestmark = [pytest.mark.postgresql, pytest.mark.usefixtures("database")]
SESSIONS = 4


@pytest.fixture
def database(django_db_setup, django_db_blocker):
    """With no transaction around the test, and no flush after one that writes nothing."""
    with django_db_blocker.unblock():
        connection.ensure_connection()
        yield


@contextmanager
def behind_pgbouncer(folder, mode, round_robin=1):
    given, port, info = connection.settings_dict, free_port(), connection.connection.info
    server = f"host={info.host} port={info.port} user={info.user}"
    server += f" password='{info.password}'" if info.password else ""
    (folder / "pgbouncer.ini").write_text(
        f"[databases]\n{info.dbname} = {server} timezone=Asia/Tokyo\n"
        f"[pgbouncer]\nlisten_addr = {LOOPBACK}\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = any\npool_mode = {mode}\nserver_round_robin = {round_robin}\n"
        "ignore_startup_parameters = options\n"
    )
    # It refuses to run as root.
    user = ["--user=nobody"] if os.geteuid() == 0 else []
    command = [program("pgbouncer", "/usr/sbin/pgbouncer"), *user, "pgbouncer.ini"]
    process, direct = Process(command, log_path=folder / "pgbouncer.log"), dict(given)
    try:
        process.wait_for("process up")
        connection.close()
        given.update(HOST=LOOPBACK, PORT=port)
        yield
    finally:
        connection.close()
        given.update(direct)
        process.kill()


@contextmanager
def every_session():
    """Cursors that hold the pool's sessions all at once."""
    with ExitStack() as stack:
        others = [connection.copy() for _ in range(SESSIONS)]
        for other in others:
            stack.callback(other.close)
            stack.callback(other.rollback)
            other.set_autocommit(False)
            other.cursor().execute("SELECT 1")
        yield [other.cursor() for other in others]


@pytest.fixture
def pooled(database, tmp_path, request):
    with behind_pgbouncer(tmp_path, "transaction", getattr(request, "param", 1)):
        with every_session():
            pass
        yield


def left_in_sessions():
    """Locks, cursors, prepared statements, temporary tables and settings left behind."""
    query = """
        SELECT 'lock' FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()
        UNION SELECT name FROM pg_cursors UNION SELECT name FROM pg_prepared_statements
        UNION SELECT relname FROM pg_class WHERE relnamespace = pg_my_temp_schema()
        UNION SELECT name FROM pg_settings WHERE source = 'session' AND name NOT IN
            ('TimeZone', 'client_encoding', 'DateStyle', 'standard_conforming_strings')"""
    with every_session() as cursors:
        return [row for cursor in cursors for row in cursor.execute(query).fetchall()]


def test_a_lock_keeps_others_out_and_is_free_afterwards(pooled):
    for _ in range(SESSIONS + 1):
        with try_lock("job-1") as is_free:
            ContentType.objects.count()
            with try_lock("job-1") as is_free_again:
                assert (is_free, is_free_again) == (True, False)
    assert left_in_sessions() == []


def test_a_long_read_goes_on_across_other_transactions(pooled):
    rows = ContentType.objects.all()[:6]

    def counted():
        return [rows.count() for _row in rows.iterator(chunk_size=1)]

    assert counted() == transaction.atomic(counted)() == [6] * 6
    next(rows.iterator(chunk_size=1))
    assert left_in_sessions() == []


@pytest.mark.django_db(transaction=True)
def test_a_kept_report_notices_a_change_to_what_a_long_read_gave(pooled):
    names = while_unchanged(lambda: [each.name for each in Retailer.objects.iterator()])
    assert names() == []
    Retailer.objects.create(code="one", name="一")
    assert names() == ["一"]


@pytest.mark.django_db(transaction=True)
def test_sweeps_bill_and_notify_and_leave_nothing_in_a_session(pooled, plans):
    allocated_year()
    reading, billed = Reading.objects.earliest("first_day"), Charge.objects.count()
    row = [reading.site.supply_point, reading.first_day, reading.last_day, reading.kwh + 1]
    usage = "供給地点特定番号,開始日,終了日,使用電力量\n" + ",".join(map(str, row))
    assert import_text("usage", usage, dry_run=True).changed_count == 1
    assert import_text("usage", usage).changed_count == 1

    for _ in range(2):
        sweep = run_due_jobs(as_of=day("2026-07-31"), trigger=Sweep.Trigger.SCHEDULER)
        assert [each for each in sweep.outcomes if each.error or each.was_busy] == []

    assert Charge.objects.count() == billed + 2
    assert Notice.objects.exclude(sha256="").exists()
    assert Sweep.objects.get(pk=sweep.pk).started_at == sweep.started_at
    call_command("verify_ledger", stdout=io.StringIO())
    assert left_in_sessions() == []


@pytest.mark.django_db(transaction=True)
def test_a_forked_helper_bills_and_leaves_its_parents_lock_alone(pooled, plans, monkeypatch):
    contracts_in_four_blocks()
    help_with_any_run(monkeypatch, cores=2)
    with try_lock("sweep"):
        run_billing(
            month=Month(2025, 5),
            progress=lambda *_: wait_until(lambda: Charge.objects.count() == 4),
        )
        with try_lock("sweep") as is_free:
            assert not is_free
    assert [charge.amount_sen for charge in Charge.objects.all()] == [11_500] * 4
    assert left_in_sessions() == []


@pytest.mark.parametrize("pooled", [0, 1], ids=["last used", "round robin"], indirect=True)
def test_a_backup_is_refused_before_it_upsets_the_pool(pooled, tmp_path):
    with pytest.raises(CommandError, match="PostgreSQL 本体"):
        call_command("backup", tmp_path / "backup")
    assert left_in_sessions() == []


def test_a_pooler_in_session_mode_takes_a_backup(tmp_path):
    program("pg_dump")
    with behind_pgbouncer(tmp_path, "session"):
        call_command("backup", tmp_path / "backup", stdout=io.StringIO())
    assert (tmp_path / "backup/manifest.json").exists()


def test_a_backup_by_a_newer_pg_dump_is_refused(tmp_path, monkeypatch):
    newer = connection.pg_version // 10_000 + 2
    (tmp_path / "pg_dump").write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && echo "pg_dump (PostgreSQL) {newer}.1" && exit\n'
        f'exec {program("pg_dump")} "$@"\n'
    )
    (tmp_path / "pg_dump").chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(CommandError, match=f"{newer} のため.*{newer - 2} のこのサーバー"):
        call_command("backup", tmp_path / "backup")
    assert list((tmp_path / "backup").iterdir()) == []
