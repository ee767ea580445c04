"""Named locks that keep concurrent writers apart, and the one list of their names."""

import fcntl
import hashlib
import os
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from enum import StrEnum

from django.conf import settings
from django.db import Error, OperationalError, connection
from django.db.transaction import TransactionManagementError
from django.utils.translation import gettext as _

from hikaseki.core._pooling import is_pooled, transaction_aside
from hikaseki.core.errors import Refusal

_LOCK_NOT_AVAILABLE = "55P03"


class Lock(StrEnum):
    """Every lock, in the order in which one transaction may take them."""

    # These five are held across transactions, through `try_lock`: one per sweep job, one per job.
    ENCRYPTION = "encryption"
    SWEEP_JOB = "sweep"
    JOB = "job"
    BULK_MAIL = "bulk-mail"
    WEBHOOK = "webhook"  # One per webhook.
    IDEMPOTENCY_KEY = "idempotency-key"  # One per key of a call to the API.
    IMPORT = "import"  # One per kind of file.
    LEDGER = "ledger"  # Shared by blocks of sites; exclusive for fees, closing and previews.
    CONTRACTS = "book"  # Contracts, sites and readings, so that checks for overlap stay true.
    BILLING_BLOCK = "billing-block"  # One per block of sites.
    ALLOCATION = "allocation"  # One per holder, whose years share its J-credits.
    STOCK = "certificate-stock"  # Lots and facilities.
    SETTLEMENTS = "settlements"
    NOTICE_QUEUE = "notice queue"  # One per group of notices.
    NOTICE_NUMBERS = "notice numbers"
    PORTAL_USERS = "portal-users"
    FEED_NUMBERS = "feed-numbers"


def lock(name: str, number: int = 0, *, shared: bool = False) -> None:
    """Takes a named lock until the transaction ends, or refuses after HIKASEKI_LOCK_SECONDS.

    SQLite needs none: its immediate transactions already run one at a time.
    """
    try:
        _call("pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock", name, number)
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", "") != _LOCK_NOT_AVAILABLE:
            raise
        raise Refusal(_("Other work on the same data is taking long. Try again later.")) from error


def lock_if_free(name: str, number: int = 0) -> bool:
    """As `lock`, but gives up at once if another transaction holds it."""
    return bool(_call("pg_try_advisory_xact_lock", name, number))


def _call(function: str, name: str, number: int) -> object:
    if not connection.in_atomic_block:
        raise TransactionManagementError("A lock lasts for a transaction, and none is open")
    if connection.vendor != "postgresql":
        return True
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT set_config('lock_timeout', %s, true), {function}(%s::int, %s::int)",
            [f"{settings.HIKASEKI_LOCK_SECONDS}s", zlib.crc32(name.encode()) >> 1, number],
        )
        return cursor.fetchone()[1]


def try_lock(name: str) -> AbstractContextManager[bool]:
    """Says whether a named lock was free, and if so holds it across transactions.

    It dies with its process, so a killed holder blocks nobody.
    """
    return _try_advisory_lock(name) if connection.vendor == "postgresql" else _try_file_lock(name)


@contextmanager
def _try_advisory_lock(name: str) -> Iterator[bool]:
    key = [int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)]
    if is_pooled():
        with transaction_aside() as aside, aside.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s::bigint)", key)
            yield cursor.fetchone()[0]
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(%s::bigint)", key)
        (is_free,) = cursor.fetchone()
    try:
        yield is_free
    finally:
        if is_free:
            # A connection that was dropped has let go already.
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s::bigint)", key)


@contextmanager
def _try_file_lock(name: str) -> Iterator[bool]:
    """Locks a file instead, which is enough because SQLite means one machine."""
    path = settings.HIKASEKI_DATA_DIR / "locks" / name
    path.parent.mkdir(exist_ok=True)
    with path.open("w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # With no link left, its last holder removed it after it was opened here.
            is_free = os.fstat(file.fileno()).st_nlink > 0
        except BlockingIOError:
            is_free = False
        try:
            yield is_free
        finally:
            if is_free:
                path.unlink(missing_ok=True)
