"""Stopping work at an exact point, with PostgreSQL's own locks, and checking what is left."""

import io
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
from django.core.management import call_command
from django.db import connection

from hikaseki.billing.operations.blocks import BLOCK_SITES
from tests.support.billing import add_cycles
from tests.support.book import make_contract, make_site
from tests.support.services import database_url, wait_until


def contracts_in_four_blocks():
    """Each in a block of its own, with 100 kWh read on 1 May 2025."""
    contracts = [
        make_contract("ntt-ae-value", site=make_site(id=block * BLOCK_SITES + 1))
        for block in range(4)
    ]
    for contract in contracts:
        add_cycles(contract, "2025-04", [100])
    return contracts


def help_with_any_run(monkeypatch, *, cores):
    monkeypatch.setattr("hikaseki.billing.operations.far_end.LEAST_BLOCKS_FOR_A_THREAD", 1)
    monkeypatch.setattr("hikaseki.core._processes.usable_cores", lambda: cores)


class Stall:
    def __init__(self, watcher):
        self.watcher = watcher

    def wait_for(self, count):
        """The process ids of the connections that are waiting, once there are that many."""

        def waiting():
            rows = self.watcher.execute(
                "SELECT pid FROM pg_stat_activity"
                " WHERE datname = current_database() AND wait_event_type = 'Lock'"
            ).fetchall()
            return len(rows) >= count and [pid for (pid,) in rows]

        return wait_until(waiting)

    def drop(self, pid):
        self.watcher.execute("SELECT pg_terminate_backend(%s)", [pid])


@contextmanager
def writes_stalled(model, where=""):
    """Whoever writes to this table, or to these rows, waits there until the block ends."""
    with (
        psycopg.connect(database_url()) as holder,
        psycopg.connect(database_url(), autocommit=True) as watcher,
    ):
        table = model._meta.db_table
        rows = f"SELECT 1 FROM {table} WHERE {where} FOR UPDATE"
        holder.execute(rows if where else f"LOCK TABLE {table} IN SHARE MODE")
        yield Stall(watcher)


def in_background(function, *arguments, **keywords):
    """A future, run on a connection of its own."""

    def run():
        try:
            return function(*arguments, **keywords)
        finally:
            connection.close()

    pool = ThreadPoolExecutor(1)
    future = pool.submit(run)
    pool.shutdown(wait=False)
    return future


@contextmanager
def constraints_dropped(model, *names):
    """For a control. The table is emptied afterwards, so that they can be put back."""
    constraints = [each for each in model._meta.constraints if each.name in names]
    assert len(constraints) == len(names)
    with connection.schema_editor() as editor:
        for constraint in constraints:
            editor.remove_constraint(model, constraint)
    try:
        yield
    finally:
        with connection.schema_editor() as editor:
            editor.execute(f"TRUNCATE {model._meta.db_table} CASCADE")
            for constraint in constraints:
                editor.add_constraint(model, constraint)


def verify_ledger():
    call_command("verify_ledger", stdout=io.StringIO())


def sweep_and_verify(as_of):
    call_command("run_due_jobs", "--as-of", as_of, stdout=io.StringIO())
    verify_ledger()
