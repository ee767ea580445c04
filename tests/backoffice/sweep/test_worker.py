from hikaseki.backoffice import tasks
from hikaseki.backoffice.models import Sweep
from tests.support.services import wait_until


def test_a_sweep_sent_through_redis_is_run_by_the_worker(start_worker, task_queue):
    tasks.sweep.delay()
    assert task_queue.client.llen("celery") == 1
    assert not Sweep.objects.exists()

    worker = start_worker()

    sweep = wait_until(Sweep.objects.exclude(finished_at=None).first, explain=lambda: worker.log)
    assert (sweep.trigger, sweep.failure_count) == ("scheduler", 0)
