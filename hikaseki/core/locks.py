import fcntl
import hashlib
import os
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from django.conf import settings
from django.db import Error, connection
from django.db.transaction import TransactionManagementError


def lock(name: str, number: int = 0, *, shared: bool = False) -> None:
    """Waits for a named lock and holds it until the current transaction ends.

    SQLite needs none: its immediate transactions already run one at a time.
    """
    _call("pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock", name, number)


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
            f"SELECT {function}(%s::int, %s::int)", [zlib.crc32(name.encode()) >> 1, number]
        )
        return cursor.fetchone()[0]


def try_lock(name: str) -> AbstractContextManager[bool]:
    """Says whether a named lock was free, and if so holds it across transactions.

    It dies with its process, so a killed holder blocks nobody.
    """
    return _try_advisory_lock(name) if connection.vendor == "postgresql" else _try_file_lock(name)


@contextmanager
def _try_advisory_lock(name: str) -> Iterator[bool]:
    key = [int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], signed=True)]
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
    """SQLite means one machine, where a file's lock does the same."""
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
