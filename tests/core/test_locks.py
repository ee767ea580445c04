from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction

from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock


@pytest.mark.postgresql
def test_waiting_too_long_for_a_lock_is_refused(db, settings):
    settings.HIKASEKI_LOCK_SECONDS = 1

    def take_it_elsewhere():
        try:
            with transaction.atomic():
                lock(Lock.STOCK)
        finally:
            connection.close()

    lock(Lock.STOCK)
    with ThreadPoolExecutor() as pool, pytest.raises(Refusal, match="しばらくしてから"):
        pool.submit(take_it_elsewhere).result()


def test_the_suite_notices_locks_taken_against_their_order(db):
    with transaction.atomic():
        lock(Lock.STOCK)
        with pytest.raises(AssertionError):
            lock(Lock.CONTRACTS)
