from contextlib import suppress
from typing import Any

from celery import shared_task
from django.utils.translation import gettext_lazy as _

from hikaseki.core import clock, jobs
from hikaseki.core.imports.operations import ImportRefusal, Progress, run_import
from hikaseki.core.models import DataImport


@shared_task(name=jobs.RUN_JOB_TASK)
def run_job(job_id: int) -> None:
    jobs.run_job(job_id)


@jobs.job(_("Checking a file"))
def preview_file(*, record_id: int, user: Any, progress: Progress) -> jobs.Outcome:
    return _run(record_id, dry_run=True, user=user, progress=progress)


@jobs.job(_("Importing a file"))
def import_file(*, record_id: int, user: Any, progress: Progress) -> jobs.Outcome:
    return _run(record_id, dry_run=False, user=user, progress=progress)


def _run(record_id: int, *, dry_run: bool, user: Any, progress: Progress) -> jobs.Outcome:
    record = DataImport.objects.get(pk=record_id)
    # The record's own page tells the outcome, errors included.
    with suppress(ImportRefusal):
        run_import(
            record=record, dry_run=dry_run, as_of=clock.today(), user=user, progress=progress
        )
    return jobs.Outcome(url=record.get_absolute_url())
