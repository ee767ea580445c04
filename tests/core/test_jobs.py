from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone, translation

from hikaseki.billing.models import TradingFee
from hikaseki.core import jobs, tasks
from hikaseki.core.imports.operations import keep_file
from hikaseki.core.models import Job
from tests.support import jobs as samples
from tests.support.sample import SAMPLE
from tests.support.services import wait_until

pytestmark = pytest.mark.django_db


def an_hour_passes():
    Job.objects.update(created_at=timezone.now() - timedelta(hours=1))


def test_without_a_broker_a_job_runs_at_once_in_its_users_language(admin_user):
    with translation.override("en"):
        job = samples.add_fee.start(user=admin_user, year=2025)
    assert (job.status, job.message, job.result_url) == ("done", "en", "/admin/")
    assert TradingFee.history.get().history_user == admin_user
    assert jobs.percent_done(job) == 50


def test_a_job_delivered_twice_runs_once():
    jobs.run_job(samples.add_fee.start(user=None, year=2025).pk)
    assert (Job.objects.get().attempts, Job.objects.get().status) == (1, "done")


@pytest.mark.parametrize(("error", "message"), [("refusal", "できません"), ("bug", "予期しない")])
def test_a_failure_is_recorded_with_a_message(error, message):
    job = samples.fail.start(user=None, error=error)
    assert (job.status, message in job.message) == ("failed", True)


def test_an_interrupted_job_is_tried_again_by_the_sweep_but_not_for_ever():
    job = samples.fail.start(user=None, error="storage")
    assert (job.status, jobs.resume_lost_jobs()) == ("waiting", 0)
    an_hour_passes()
    assert [jobs.resume_lost_jobs() for _ in range(4)] == [1, 1, 1, 0]
    assert Job.objects.get().status == "failed"


def test_a_job_outlives_a_lost_queue_and_a_killed_worker(
    start_worker, task_queue, tmp_path, settings
):
    settings.HIKASEKI_DATA_DIR = settings.MEDIA_ROOT
    settings.MEDIA_ROOT.mkdir(exist_ok=True)
    gate = tmp_path / "gate"
    job = samples.wait_for_file.start(user=None, path=str(gate))
    task_queue.client.flushall()
    an_hour_passes()
    worker = start_worker()
    assert jobs.resume_lost_jobs() == 1
    wait_until(Path(f"{gate}.reached").exists, explain=lambda: worker.log)
    assert samples.wait_for_file.start(user=None, path=str(gate)) == job
    assert jobs.resume_lost_jobs() == 0

    worker.kill()
    gate.touch()
    wait_until(jobs.resume_lost_jobs)
    with (SAMPLE / "trading-fees.csv").open("rb") as file:
        record = keep_file(kind="trading-fees", file=file, name="fees.csv")
    tasks.import_file.start(user=None, record_id=record.pk)
    worker = start_worker()
    wait_until(lambda: Job.objects.filter(status="done").count() == 2, explain=lambda: worker.log)
    assert (Job.objects.get(pk=job.pk).attempts, TradingFee.objects.count()) == (2, 3)
