import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import Error, connection
from django.db.transaction import TransactionManagementError


def lock(name: str, number: int = 0, *, shared: bool = False) -> None:
    """Waits for a named lock and holds it until the current transaction ends.

    SQLite needs none: its immediate transactions already run one at a time.
    """
    if not connection.in_atomic_block:
        raise TransactionManagementError("A lock lasts for a transaction, and none is open")
    if connection.vendor != "postgresql":
        return
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    with connection.cursor() as cursor:
        cursor.execute(
            f"SELECT {function}(%s::int, %s::int)", [zlib.crc32(name.encode()) >> 1, number]
        )


@contextmanager
def try_lock(name: str) -> Iterator[bool]:
    """Says whether a named lock was free, and if so holds it across transactions.

    It dies with its process. SQLite has none and always says yes, so use it only to save effort.
    """
    if connection.vendor != "postgresql":
        yield True
        return
    key = [zlib.crc32(name.encode())]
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
