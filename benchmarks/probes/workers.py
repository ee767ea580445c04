"""Work done by Celery's workers alone, while this process only watches. Each returns seconds."""

import time
from collections.abc import Callable

from hikaseki.billing.operations.blocks import bill_block, due_blocks
from hikaseki.billing.operations.posting import Order
from hikaseki.contracts.models import SiteChange
from hikaseki.core.fan_out import MOST_WORKERS, call_workers
from hikaseki.core.periods import Month
from hikaseki.notices.models import QueuedFile, QueuedSubject

_PATIENCE_SECONDS = 1800


def billing(month: str) -> float:
    order = Order(Month.parse(month), Month.parse(month).last_day)
    # Workers add only to a run that is open.
    bill_block(order, due_blocks(read_through=order.read_through)[0])
    due = SiteChange.objects.filter(due_on__lte=order.read_through).order_by("site_id")
    return _watch(lambda: bool(due.first()), "billing.blocks", month, str(order.read_through))


def notices(as_of: str) -> float:
    queues = (QueuedSubject.objects, QueuedFile.objects)
    return _watch(lambda: any(queue.exists() for queue in queues), "notices.issue", as_of)


def _watch(is_busy: Callable[[], bool], task: str, *arguments: str) -> float:
    started = time.perf_counter()
    call_workers(task, *arguments, chunks=MOST_WORKERS)
    while is_busy():
        if time.perf_counter() - started > _PATIENCE_SECONDS:
            raise SystemExit(f"The workers did not finish {task}")
        time.sleep(0.2)
    return time.perf_counter() - started
