"""The queue behind every kind, driven by a kind of the test's own."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hikaseki.contracts.models import Customer, Plan
from hikaseki.core.errors import Refusal
from hikaseki.core.obligations import State
from hikaseki.notices import tasks
from hikaseki.notices.kinds.base import NoticeSource, Owed
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import Delivery, Notice, NoticeKind, QueuedFile
from hikaseki.notices.operations import filing, queueing
from hikaseki.notices.operations import sweep as sweeping
from hikaseki.notices.operations.issuing import number_notices
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.notices.queries.audit import document_mismatches
from hikaseki.notices.queries.owed import standing_of
from hikaseki.notices.queries.previews import failures
from tests.support.book import day, make_customer
from tests.support.notices import make_draft, sweep
from tests.support.services import wait_until

TODAY = "2026-07-01"


class ToEveryCustomer(NoticeSource):
    kind = NoticeKind.RENEWAL
    subject_model = Customer

    def owed(self, *, as_of):
        yield Owed(key="all", plan=Plan.objects.get(code="ishizue"), due_on=day(TODAY), basis="1")

    def subjects(self, *, key, as_of):
        return list(Customer.objects.values_list("pk", flat=True))

    def drafts(self, *, key, ids, as_of):
        for customer in Customer.objects.filter(pk__in=ids):
            if customer.name == "故障":
                raise ValueError("cannot draft")
            yield make_draft(customer)


@pytest.fixture
def kind(plans, monkeypatch):
    monkeypatch.setitem(sources(), NoticeKind.RENEWAL, ToEveryCustomer())


def assert_each_customer_has_one_notice():
    count = Customer.objects.count()
    assert sorted(Notice.objects.filed().values_list("serial", flat=True)) == [*range(1, count + 1)]
    assert Delivery.objects.values("customer").distinct().count() == count
    assert list(document_mismatches()) == []


def test_one_failing_customer_is_recorded_the_rest_finish_and_it_is_tried_again(kind):
    for name in ("甲", "乙", "故障", "丙", "丁😀"):
        make_customer(name=name)
    with pytest.raises(Refusal, match="cannot draft"):
        sweep(TODAY)
    assert Notice.objects.filed().count() == 4
    standing = standing_of(kind="renewal", key="all", as_of=day(TODAY))
    assert (standing.state, standing.count) == (State.BLOCKED, 1)
    ((whose, _why),) = failures(standing=standing)
    assert whose.startswith("故障")
    Customer.objects.filter(name="故障").update(name="戊")
    assert sweep(TODAY) == 1
    assert_each_customer_has_one_notice()


def test_a_sweep_that_died_after_queueing_is_finished_by_the_next(kind):
    make_customer()
    queueing.queue_owed(source=ToEveryCustomer(), as_of=day(TODAY))
    assert standing_of(kind="renewal", key="all", as_of=day(TODAY)).state == State.READY
    sweep(TODAY)
    assert_each_customer_has_one_notice()


def test_a_sweep_with_nothing_to_do_writes_nothing(kind):
    make_customer()
    sweep(TODAY)
    send_due_mail(as_of=day(TODAY))
    with CaptureQueriesContext(connection) as queries:
        assert sweep(TODAY) + send_due_mail(as_of=day(TODAY)) == 0
    assert all(query["sql"].startswith("SELECT") for query in queries)


def test_sweeps_at_once_issue_and_mail_each_notice_once(
    transactional_db, kind, monkeypatch, mailoutbox
):
    monkeypatch.setattr(queueing, "CHUNK", 3)
    monkeypatch.setattr(filing, "CHUNK", 3)
    for _ in range(20):
        make_customer()
    start = threading.Barrier(3)

    def run(_number):
        start.wait()
        try:
            sweep(TODAY)
            send_due_mail(as_of=day(TODAY))
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, range(3)))
    assert_each_customer_has_one_notice()
    assert sorted(message.to[0] for message in mailoutbox) == sorted(
        Customer.objects.values_list("email", flat=True)
    )


def test_a_real_worker_files_and_mails_what_is_queued(start_worker, plans, smtp_server):
    number_notices(drafts=[make_draft() for _ in range(3)], as_of=day(TODAY))
    worker = start_worker()
    tasks.issue.delay(TODAY)
    wait_until(lambda: not QueuedFile.objects.exists(), explain=lambda: worker.log)
    tasks.mail.delay()
    wait_until(lambda: len(smtp_server.messages) == 3, explain=lambda: worker.log)
    assert_each_customer_has_one_notice()


def test_a_sweep_calls_in_workers_and_still_finishes_if_none_comes(kind, task_queue, monkeypatch):
    monkeypatch.setattr(sweeping, "CHUNK", 1)
    for _ in range(3):
        make_customer()
    sweep(TODAY)
    assert sum(map(task_queue.client.llen, task_queue.client.keys("celery*"))) == 2
    assert_each_customer_has_one_notice()


def test_a_worker_killed_while_storing_leaves_nothing_lost_or_doubled(
    start_worker, plans, settings
):
    number_notices(drafts=[make_draft() for _ in range(filing.CHUNK + 20)], as_of=day(TODAY))
    worker = start_worker()
    tasks.issue.delay(TODAY)
    wait_until(lambda: any(settings.MEDIA_ROOT.rglob("*.pdf")), explain=lambda: worker.log)
    worker.kill()

    def a_sweep_finishes():
        # The server takes a moment to notice the dead connection and release its rows.
        sweep(TODAY)
        return not QueuedFile.objects.exists()

    wait_until(a_sweep_finishes)
    assert_each_customer_has_one_notice()
