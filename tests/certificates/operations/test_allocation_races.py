"""Two years' drafts each want the same last J-credits."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connection

from hikaseki.certificates.models import Allocation, Lot
from hikaseki.certificates.operations import allocation as operations
from hikaseki.certificates.queries.audit import allocation_mismatches
from hikaseki.core.errors import Refusal
from tests.support.allocating import billed_contract
from tests.support.book import day
from tests.support.certificates import allocate, make_lot


@pytest.fixture
def drafts(plans):
    billed_contract("A", 100)
    billed_contract("B", 100, year=2026)
    make_lot("ennet", 100, "j_credit")
    return [allocate(year, confirm=False) for year in (2025, 2026)]


def switch_off_checks(monkeypatch):
    monkeypatch.setattr(operations, "lock", lambda *name: None)
    monkeypatch.setattr(operations, "lock_stock", lambda: None)
    monkeypatch.setattr(operations.freshness, "out_of_date_reasons", lambda **which: [])


def confirm(draft):
    try:
        return operations.confirm_allocation(allocation=draft, as_of=day("2027-06-10"))
    except Refusal:
        return None


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("only_the_constraint", [False, True])
def test_of_two_confirmations_racing_for_the_last_kwh_one_is_refused(
    drafts, monkeypatch, only_the_constraint
):
    if only_the_constraint:
        switch_off_checks(monkeypatch)
    start = Barrier(2)

    def race(draft):
        start.wait()
        try:
            return confirm(draft)
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(race, drafts)).count(None) == 1
    assert (Allocation.objects.current().count(), Lot.objects.get().allocated_kwh) == (1, 100)
    assert list(allocation_mismatches()) == []


def test_control_without_the_constraint_either_the_lot_is_overdrawn(drafts, monkeypatch):
    switch_off_checks(monkeypatch)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # The test's transaction brings it back.
            cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
            cursor.execute("ALTER TABLE certificates_lot DROP CONSTRAINT a_lot_is_never_overdrawn")
        else:
            cursor.execute("PRAGMA ignore_check_constraints = ON")
        try:
            assert all(map(confirm, drafts))
        finally:
            if connection.vendor == "sqlite":
                cursor.execute("PRAGMA ignore_check_constraints = OFF")
    assert Lot.objects.get().allocated_kwh == 200
    assert len(list(allocation_mismatches())) == 1
