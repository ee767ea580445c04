from django.db import connection

from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.core import clock


def answer(client, path):
    response = client.get(path)
    return response.status_code, response.json()


def test_health_answers_a_stranger(db, client):
    assert answer(client, "/health/") == (200, {"database": "ok"})


def test_health_fails_while_redis_is_down(db, client, task_queue):
    assert answer(client, "/health/") == (200, {"database": "ok", "redis": "ok"})
    task_queue.stop()
    assert answer(client, "/health/") == (503, {"database": "ok", "redis": "failing"})
    # Pages still work, so a load balancer must keep the server.
    assert answer(client, "/health/pages/") == (200, {"database": "ok"})


def test_health_fails_when_the_database_does_not_answer(transactional_db, client):
    connection.ensure_connection()
    connection.connection.close()
    try:
        assert answer(client, "/health/") == (503, {"database": "failing"})
        assert answer(client, "/health/pages/") == (503, {"database": "failing"})
        assert answer(client, "/health/jobs/") == (503, {"database": "failing"})
    finally:
        connection.close()


def test_the_health_of_jobs_follows_the_scheduler(db, client):
    assert answer(client, "/health/jobs/") == (503, {"scheduler": "failing", "jobs": "ok"})
    run_due_jobs(as_of=clock.today())
    assert answer(client, "/health/jobs/") == (200, {"scheduler": "ok", "jobs": "ok"})
