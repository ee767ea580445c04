"""After each fault, the next sweep finishes the job with nothing lost or doubled."""

import multiprocessing
import subprocess
import sys
from contextlib import ExitStack
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.billing.models import BillingRun, Charge
from hikaseki.billing.operations.blocks import bill_block
from hikaseki.billing.operations.posting import Order
from hikaseki.billing.operations.rates import adopt_entered_rates
from hikaseki.billing.tasks import bill_blocks, bill_month
from hikaseki.contracts.models import SiteChange
from hikaseki.core.models import Job
from hikaseki.core.periods import Month
from hikaseki.notices import tasks as notice_tasks
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.operations.queueing import number_chunk, queue_owed
from tests.support.billing import add_cycles, bill, ledger
from tests.support.book import day
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.faults import help_with_any_run, in_background, sweep_and_verify, writes_stalled
from tests.support.services import Process, database_url, environment, wait_until
from tests.support.users import make_staff

pytestmark = pytest.mark.postgresql
MAY = Order(Month(2025, 5), day("2025-05-31"))
JULY = "2026-07-01"


def assert_billed_once(book):
    assert [ledger(contract) for contract in book] == [["115.00"]] * 4
    assert [(run.is_open, run.amount_sen) for run in BillingRun.objects.all()] == [(False, 46_000)]


def assert_notified_once(book, mails):
    notices = Notice.objects.filter(kind=NoticeKind.ATTRIBUTES).filed()
    assert sorted(notice.customer_id for notice in notices) == [each.customer_id for each in book]
    assert sorted(mails) == sorted(contract.customer.email for contract in book)


@pytest.fixture
def allocated(book):
    for contract in book:
        add_cycles(contract, "2025-05", [100] * 11)
    bill("2026-04")
    make_lot("ennet", 4800, facility=make_facility())
    allocate()
    return book


@pytest.mark.parametrize("who", ["worker", "thread", "process"])
def test_blocks_are_taken_from_the_far_end_while_the_run_waits(book, who, request, monkeypatch):
    if who == "worker":
        request.getfixturevalue("start_worker")()
    else:
        help_with_any_run(monkeypatch, cores=1 if who == "thread" else 2)

    def wait_for_the_rest(done, total):
        wait_until(lambda: not SiteChange.objects.exists())

    bill_month(month="2025-05", user=None, progress=wait_for_the_rest)
    assert_billed_once(book)
    assert [charge.contract for charge in Charge.objects.order_by("pk")][:2] == [book[0], book[3]]


def test_a_forked_helper_killed_after_writing_a_blocks_charges(book, monkeypatch):
    help_with_any_run(monkeypatch, cores=2)
    with ExitStack() as stalled:
        stall = stalled.enter_context(writes_stalled(SiteChange, f"site_id = {book[3].site_id}"))

        def kill_the_helper(done, total):
            if done == 1:
                stall.wait_for(1)
                [helper] = multiprocessing.active_children()
                helper.kill()
                helper.join()
                stalled.close()

        bill_month(month="2025-05", user=None, progress=kill_the_helper)
    assert_billed_once(book)


def test_a_forked_helper_ends_with_its_killed_run(book, tmp_path):
    script = """
import manage, django; django.setup()
from hikaseki.billing.operations import far_end
from hikaseki.core import _processes
far_end.LEAST_BLOCKS_FOR_A_THREAD, _processes.usable_cores = 1, lambda: 2
manage.main()"""
    variables = environment(
        DATABASE_URL=database_url(),
        HIKASEKI_DATA_DIR=tmp_path,
        DJANGO_SETTINGS_MODULE="hikaseki.config.settings",
    )
    arguments = [sys.executable, "-c", script, "bill", "2025-05"]
    with writes_stalled(SiteChange, f"site_id > {book[0].site_id}") as stall:
        run = subprocess.Popen(arguments, env=variables, stdout=subprocess.PIPE)
        try:
            stall.wait_for(2)
        finally:
            run.kill()
        # The pipe stays open for as long as the helper lives.
        run.communicate(timeout=30)
    assert Charge.objects.count() == 1
    sweep_and_verify("2025-05-31")
    assert_billed_once(book)


def test_a_task_delivered_after_its_run_has_closed_does_nothing(book):
    bill_blocks("2025-05", "2025-05-31")
    assert not Charge.objects.exists()


def test_a_worker_killed_after_writing_a_blocks_charges(book, start_worker):
    worker = start_worker()
    adopt_entered_rates()
    bill_block(MAY, 0)
    with writes_stalled(SiteChange) as stall:
        bill_blocks.delay("2025-05", "2025-05-31")
        stall.wait_for(1)
        worker.kill()
    assert Charge.objects.count() == 1
    sweep_and_verify("2025-05-31")
    assert_billed_once(book)


def test_a_worker_killed_after_storing_a_chunks_documents(allocated, start_worker, smtp_server):
    worker = start_worker()
    queue_owed(source=sources()[NoticeKind.ATTRIBUTES], as_of=day(JULY))
    number_chunk(after=0, as_of=day(JULY))
    with writes_stalled(Notice) as stall:
        notice_tasks.issue.delay(JULY)
        stall.wait_for(1)
        worker.kill()
    assert not Notice.objects.filed().exists()
    sweep_and_verify(JULY)
    mails = [mail["To"] for mail in smtp_server.messages if "属性通知" in mail["Subject"]]
    assert_notified_once(allocated, mails)


def test_redis_restarted_with_a_job_in_its_queue(book, task_queue, start_worker):
    job = bill_month.start(user=make_staff(roles.CLERK), month="2025-05")
    assert task_queue.client.llen("celery") == 1
    task_queue.stop()
    task_queue.start()
    assert task_queue.client.llen("celery") == 0
    start_worker()
    Job.objects.update(created_at=timezone.now() - timedelta(minutes=5))
    sweep_and_verify("2025-05-31")
    wait_until(Job.objects.filter(pk=job.pk, status=Job.Status.DONE).exists)
    assert_billed_once(book)


def test_redis_down_for_the_whole_sweep(book, task_queue):
    task_queue.stop()
    sweep_and_verify("2025-05-31")
    assert_billed_once(book)


def test_the_database_connection_dropped_under_a_command(book, tmp_path):
    with writes_stalled(SiteChange) as stall:
        command = Process(
            [sys.executable, "-c", "import manage; manage.main()", "bill", "2025-05"],
            log_path=tmp_path / "bill.log",
            env=environment(DATABASE_URL=database_url(), HIKASEKI_DATA_DIR=tmp_path),
        )
        stall.drop(*stall.wait_for(1))
        assert command.popen.wait() == 1
    assert "データベースでエラーが発生しました" in command.log
    assert "Traceback" not in command.log
    sweep_and_verify("2025-05-31")
    assert_billed_once(book)


def test_the_database_connection_dropped_under_a_sweep(book):
    with writes_stalled(Charge) as stall:
        sweep = in_background(sweep_and_verify, "2025-05-31")
        stall.drop(*stall.wait_for(1))
    assert isinstance(sweep.exception(), CommandError)
    sweep_and_verify("2025-05-31")
    assert_billed_once(book)


def test_storage_that_refuses_a_write(allocated, settings, mailoutbox):
    obstacle = settings.MEDIA_ROOT / "notices"
    obstacle.parent.mkdir(exist_ok=True)
    obstacle.touch()
    with pytest.raises(CommandError):
        sweep_and_verify(JULY)
    assert mailoutbox == []
    obstacle.unlink()
    sweep_and_verify(JULY)
    assert_notified_once(
        allocated, [mail.to[0] for mail in mailoutbox if "属性通知" in mail.subject]
    )
