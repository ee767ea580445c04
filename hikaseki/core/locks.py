import zlib

from django.db import connection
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
