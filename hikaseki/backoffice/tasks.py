from celery import shared_task

from hikaseki.backoffice.models import Sweep
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.core import clock


@shared_task(name="hikaseki.sweep")
def sweep(trigger: str = Sweep.Trigger.SCHEDULER, user_id: int | None = None) -> None:
    run_due_jobs(as_of=clock.today(), trigger=trigger, user_id=user_id)
