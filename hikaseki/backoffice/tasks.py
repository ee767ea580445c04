import sys
from contextlib import suppress
from typing import Any

from celery import shared_task
from celery.signals import worker_init
from django.db import DatabaseError, connection

from hikaseki.backoffice.models import Sweep
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.core import clock
from hikaseki.core._encryption.keys import KeyOutage, require_keys


@shared_task(name="hikaseki.sweep")
def sweep(trigger: str = Sweep.Trigger.SCHEDULER, user_id: int | None = None) -> None:
    run_due_jobs(as_of=clock.today(), trigger=trigger, user_id=user_id)


@worker_init.connect
def _refuse_to_start_without_keys(**_signal: Any) -> None:
    try:
        # A worker may start before the database does.
        with suppress(DatabaseError):
            require_keys()
    except KeyOutage as outage:
        # Celery would only log any other exception, and go on.
        sys.exit(str(outage))
    finally:
        connection.close()
