"""Through a real Redis, a real worker and a loopback SMTP server."""

from hikaseki.backoffice import tasks
from hikaseki.backoffice.models import Sweep
from hikaseki.notices.models import Notice
from tests.support.notices import text_of
from tests.support.services import wait_until
from tests.support.year import allocated_year


def test_a_sweep_delivered_twice_to_a_worker_issues_and_mails_the_notice_once(
    start_worker, task_queue, smtp_server, plans
):
    # The worker goes by the real clock, by which this notice has long been due.
    contract = allocated_year()
    tasks.sweep.delay()
    tasks.sweep.delay()
    assert task_queue.client.llen("celery") == 2
    assert not Sweep.objects.exists()

    worker = start_worker("--concurrency=2")
    finished = Sweep.objects.exclude(finished_at=None)
    wait_until(lambda: finished.count() == 2, explain=lambda: worker.log)
    # Each may have passed over a job that the other was in, which the next one makes up for.
    tasks.sweep.delay()
    wait_until(lambda: finished.count() == 3, explain=lambda: worker.log)

    assert [each.error for sweep in finished for each in sweep.outcomes if each.error] == []
    notice = Notice.objects.get()
    assert "見本の丘太陽光発電所" in text_of(notice)
    (message,) = smtp_server.messages
    assert contract.customer.email in message["To"]
    assert notice.number in message.get_body(("plain",)).get_content()
