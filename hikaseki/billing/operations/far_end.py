"""Others who bill a run's blocks from the far end. If they fail, the run does more itself."""

from contextlib import AbstractContextManager

from django.db import connection

from hikaseki.billing.operations.blocks import help_with_block
from hikaseki.billing.operations.posting import BillingOrder
from hikaseki.core.fan_out import SharedWork

# Fewer are not worth a second connection.
LEAST_BLOCKS_FOR_A_THREAD = 4
# Each has a block in memory and a connection. Beyond these, Celery's workers add more.
_MOST_PROCESSES = 3


def blocks_from_the_end(order: BillingOrder) -> SharedWork[tuple[int | None]]:
    def bill_next(place: tuple[int | None]) -> tuple[tuple[int] | None, int]:
        block = help_with_block(order, below=place[0])
        return (None, 0) if block is None else ((block,), 1)

    arguments = (str(order.month), order.read_through.isoformat())
    return SharedWork("billing.blocks", arguments, (None,), bill_next)


def helpers_billing(order: BillingOrder, *, blocks: int) -> AbstractContextManager[None]:
    """Keeps workers at it, and on PostgreSQL this machine's other cores."""
    with_thread = connection.vendor == "postgresql" and blocks >= LEAST_BLOCKS_FOR_A_THREAD
    return blocks_from_the_end(order).helping(
        chunks=blocks, with_thread=with_thread, most=_MOST_PROCESSES
    )


far_end_worked = helpers_billing  # Its released name.
