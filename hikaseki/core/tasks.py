from contextlib import suppress
from dataclasses import asdict
from typing import Any

from celery import shared_task
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.core import clock, jobs
from hikaseki.core._effects import effect_of
from hikaseki.core.imports.operations import ImportRefusal, Progress, run_import
from hikaseki.core.models import Change, DataImport
from hikaseki.core.undo import take_back


@shared_task(name=jobs.RUN_JOB_TASK)
def run_job(job_id: int) -> None:
    jobs.run_job(job_id)


@jobs.job(_("Checking a file"))
def preview_file(*, record_id: int, user: Any, progress: Progress) -> jobs.Outcome:
    return _run(record_id, dry_run=True, user=user, progress=progress)


@jobs.job(_("Importing a file"))
def import_file(*, record_id: int, user: Any, progress: Progress) -> jobs.Outcome:
    return _run(record_id, dry_run=False, user=user, progress=progress)


@jobs.job(_("Checking an undo"))
def preview_undo(*, change_id: int, user: Any, progress: Progress) -> jobs.Outcome:
    change = Change.objects.get(pk=change_id)
    summary, effect = effect_of(lambda: take_back(change=change, user=user, progress=progress))
    preview = {"counts": summary.counts, "effect": asdict(effect)}
    Change.objects.filter(pk=change_id).update(undo_preview=preview)
    return jobs.Outcome(url=reverse("admin:core_change_undo", args=[change_id]) + "?checked")


@jobs.job(_("Undoing an import"))
def undo_change(*, change_id: int, reason: str, user: Any, progress: Progress) -> jobs.Outcome:
    change = Change.objects.get(pk=change_id)
    # A job that was lost just after it committed is run again.
    if not change.is_undone:
        take_back(change=change, user=user, reason=reason, progress=progress)
    return jobs.Outcome(url=(change.data_import or change).get_absolute_url())


def _run(record_id: int, *, dry_run: bool, user: Any, progress: Progress) -> jobs.Outcome:
    record = DataImport.objects.get(pk=record_id)
    # The record's own page tells the outcome, errors included.
    with suppress(ImportRefusal):
        run_import(
            record=record, dry_run=dry_run, as_of=clock.today(), user=user, progress=progress
        )
    return jobs.Outcome(url=record.get_absolute_url())
