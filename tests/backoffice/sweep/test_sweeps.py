from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from io import StringIO

import pytest
import time_machine
from django.contrib.auth.models import Permission, User
from django.core.management import CommandError, call_command
from django.db import connection
from django.urls import reverse
from django.utils import timezone

from hikaseki.backoffice.models import Sweep
from hikaseki.backoffice.sweep.jobs import JOBS, Job
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.backoffice.sweep.queries import scheduler_status
from hikaseki.config import celery_app

DAY = date(2026, 7, 1)
NOON = datetime(2026, 7, 1, 3, tzinfo=UTC)


def refuse_to_write(*, as_of):
    raise OSError("the disk is full\nrow: 0001-001-1234567")


BROKEN = Job("broken", "壊れた処理", refuse_to_write)
WORKING = Job("working", "動く処理", lambda *, as_of: 3)


@pytest.fixture
def broken_first_job():
    JOBS.insert(0, BROKEN)
    yield
    JOBS.remove(BROKEN)


def test_a_failing_job_is_logged_and_the_next_one_still_runs(db):
    run_due_jobs(as_of=DAY, jobs=[BROKEN, WORKING])

    sweep = Sweep.objects.get()
    assert (sweep.as_of, sweep.done_count, sweep.failure_count) == (DAY, 3, 1)
    assert [(each.job, each.done, each.error) for each in sweep.outcomes] == [
        ("broken", 0, "OSError: the disk is full"),
        ("working", 3, ""),
    ]
    assert "refuse_to_write" in sweep.outcomes[0].traceback


def test_the_command_fails_with_the_name_and_cause_of_a_failed_job(plans, broken_first_job):
    with pytest.raises(CommandError, match="壊れた処理: OSError: the disk is full"):
        call_command("run_due_jobs", "--as-of", "2026-07-01")

    assert len(Sweep.objects.get().outcomes) == len(JOBS)
    assert "壊れた処理" in scheduler_status(now=timezone.now()).warning


def test_the_command_says_so_when_nothing_is_due(db):
    output = StringIO()
    call_command("run_due_jobs", stdout=output)
    assert output.getvalue() == "実行が必要な処理はありませんでした。\n"


def test_the_jobs_after_a_dropped_connection_reconnect(transactional_db):
    def drop(*, as_of):
        connection.connection.close()
        return Sweep.objects.count()

    counting = Job("count", "count", lambda *, as_of: Sweep.objects.count())
    sweep = run_due_jobs(
        as_of=DAY, trigger=Sweep.Trigger.SCHEDULER, jobs=[Job("drop", "drop", drop), counting]
    )

    assert [(bool(each.error), each.done) for each in sweep.outcomes] == [(True, 0), (False, 1)]


def test_the_scheduler_passes_over_a_job_that_is_still_running(transactional_db):
    def overlapping_sweep():
        try:
            jobs = [Job("slow", "slow", lambda *, as_of: 1), WORKING]
            return run_due_jobs(as_of=DAY, trigger=Sweep.Trigger.SCHEDULER, jobs=jobs)
        finally:
            connection.close()

    def sweep_elsewhere():
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(overlapping_sweep).result().done_count

    slow = Job("slow", "slow", lambda *, as_of: sweep_elsewhere())
    meanwhile = run_due_jobs(as_of=DAY, trigger=Sweep.Trigger.SCHEDULER, jobs=[slow]).done_count

    assert meanwhile == 3
    assert sweep_elsewhere() == 4


def test_idle_sweeps_are_kept_for_a_week_and_eventful_ones_for_400_days(db):
    for days_ago, jobs in [(401, [WORKING]), (399, [WORKING]), (9, [BROKEN]), (8, []), (6, [])]:
        with time_machine.travel(NOON - timedelta(days=days_ago)):
            run_due_jobs(as_of=DAY - timedelta(days=days_ago), jobs=jobs)

    with time_machine.travel(NOON):
        run_due_jobs(as_of=DAY)

    assert [(DAY - sweep.as_of).days for sweep in Sweep.objects.all()] == [0, 6, 9, 399]


def test_a_scheduler_is_quiet_until_it_runs_and_again_once_it_stops(db, settings):
    settings.HIKASEKI_QUIET_MINUTES = 30
    assert scheduler_status(now=NOON).is_quiet

    with time_machine.travel(NOON, tick=False):
        run_due_jobs(as_of=DAY, trigger=Sweep.Trigger.SCHEDULER, jobs=[])
    with time_machine.travel(NOON + timedelta(minutes=29)):
        run_due_jobs(as_of=DAY, trigger=Sweep.Trigger.BUTTON, jobs=[])
        Sweep.objects.create(as_of=DAY, trigger="scheduler", started_at=timezone.now())

    assert scheduler_status(now=NOON + timedelta(minutes=30)).warning == ""
    assert "2026-07-01 12:00" in scheduler_status(now=NOON + timedelta(minutes=31)).warning


def test_beat_sends_a_task_that_exists_in_the_time_of_japan():
    celery_app.loader.import_default_modules()
    tasks = {entry["task"] for entry in celery_app.conf.beat_schedule.values()}
    assert tasks == {"hikaseki.sweep", "api.deliver_webhooks"} <= celery_app.tasks.keys()
    assert str(celery_app.timezone) == "Asia/Tokyo"


def staff_with(*codenames):
    user = User.objects.create_user("clerk", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=codenames))
    return user


RUN = "admin:backoffice_sweep_run"


def test_the_button_sweeps_only_on_post_and_records_who_pressed_it(db, client):
    user = staff_with("view_sweep", "run_sweep")
    client.force_login(user)

    assert client.get(reverse(RUN)).status_code == 200
    assert not Sweep.objects.exists()
    assert "成功" in client.post(reverse(RUN), follow=True).text

    sweep = Sweep.objects.get()
    assert (sweep.trigger, sweep.started_by) == ("button", user)
    detail = client.get(reverse("admin:backoffice_sweep_change", args=[sweep.pk]))
    assert "古いログ・セッション・アップロードの削除" in detail.text


def test_the_button_needs_its_permission(db, client):
    client.force_login(staff_with("view_sweep"))
    assert client.post(reverse(RUN)).status_code == 403
    assert not Sweep.objects.exists()


def test_the_button_says_so_when_redis_is_down(db, admin_client, task_queue):
    task_queue.stop()
    assert "タスクキューに接続できません" in admin_client.post(reverse(RUN)).text
