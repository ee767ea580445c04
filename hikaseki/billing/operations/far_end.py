"""Others who bill a run's blocks from the far end. If they fail, the run does more itself."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

from hikaseki.billing.operations.blocks import help_with_block
from hikaseki.billing.operations.posting import Order
from hikaseki.core.fan_out import call_workers

# Fewer are not worth a second connection.
LEAST_BLOCKS_FOR_A_THREAD = 4

logger = logging.getLogger(__name__)


@contextmanager
def far_end_worked(order: Order, *, blocks: int) -> Iterator[None]:
    """By Celery's workers, and by a thread that computes while this one waits for PostgreSQL."""
    call_workers("billing.blocks", str(order.month), order.read_through.isoformat(), chunks=blocks)
    if connection.vendor != "postgresql" or blocks < LEAST_BLOCKS_FOR_A_THREAD:
        yield
        return
    stop = threading.Event()
    thread = threading.Thread(target=_work, args=(order, stop))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _work(order: Order, stop: threading.Event) -> None:
    try:
        block = help_with_block(order, below=None)
        while block is not None and not stop.is_set():
            block = help_with_block(order, below=block)
    except Exception as error:
        logger.warning("Billing goes on without its second thread: %s", type(error).__name__)
    finally:
        connection.close()
