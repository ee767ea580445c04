import time
from collections.abc import Callable

from django.db import connection, transaction
from django.test import Client


def seconds_then_undone(
    work: Callable[[], object], *, prepare: Callable[[], object] = dict
) -> float:
    """Includes the foreign-key checks that a commit would make, then rolls everything back."""
    with transaction.atomic():
        prepare()
        started = time.perf_counter()
        work()
        if connection.vendor == "postgresql":
            connection.check_constraints()
        seconds = time.perf_counter() - started
        transaction.set_rollback(True)
    return seconds


def settle() -> None:
    """What autovacuum and the checkpointer do in the weeks between two months' runs."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("VACUUM ANALYZE")
            cursor.execute("CHECKPOINT")


def load_milliseconds(client: Client, url: str) -> float:
    started = time.perf_counter()
    response = client.get(url, follow=True)
    if response.status_code != 200:
        raise SystemExit(f"{url} answered {response.status_code}")
    return (time.perf_counter() - started) * 1000
