"""Each sweep's tasks relieve the last sweep's.

Otherwise a long backlog gathers ever more of them in the broker, and sweeps expire behind them.
"""

import secrets
from collections.abc import Callable

from hikaseki.core.fan_out import call_workers
from hikaseki.notices.models import QueuedBasis


def start_shift(task: str, *arguments: object, chunks: int) -> Callable[[], bool]:
    """As `call_workers`, and gives the task its shift after the other arguments."""
    shift = secrets.token_hex(8)
    QueuedBasis.objects.update_or_create(kind="", key=task, defaults={"basis": shift})
    return call_workers(task, *arguments, shift, chunks=chunks)


def is_relieved(task: str, shift: str) -> bool:
    later = QueuedBasis.objects.filter(kind="", key=task).exclude(basis=shift)
    return bool(shift) and later.exists()
