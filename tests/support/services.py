"""Real servers that a test starts on loopback and may break: Redis, SMTP and Celery workers."""

import contextlib
import email
import email.policy
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest
import redis
from aiosmtpd.controller import Controller
from django.db import connection

from hikaseki.config import celery_app
from tests.support.needs import program

ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = "127.0.0.1"


def free_port():
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


def wait_until(condition, *, explain=str):
    """Returns the condition's first true value. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + 180
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting\n{explain()}")
        time.sleep(0.05)
    return value


def database_url(name=None):
    """The test database, or another on its server, as another process's DATABASE_URL."""
    database = connection.settings_dict
    name = name or database["NAME"]
    if connection.vendor == "sqlite":
        return f"sqlite:///{name}"
    given = {key.lower(): database[key] for key in ("USER", "PASSWORD", "HOST", "PORT")}
    query = urlencode({key: value for key, value in given.items() if value})
    return f"postgres:///{quote(name)}?{query}"


def environment(**variables):
    """For another process of the product, with its real settings and no server but those given."""
    ours = ("HIKASEKI_", "DJANGO_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "CELERY_")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    given = {name: str(value) for name, value in variables.items()}
    return {**inherited, "PYTHONPATH": str(ROOT), **given}


class Process:
    """A program with its children, and its output in a file."""

    def __init__(self, arguments, *, log_path, env=None):
        self.log_path = log_path
        with log_path.open("ab") as log:
            self.popen = subprocess.Popen(
                arguments,
                cwd=log_path.parent,
                env=env,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    @property
    def log(self):
        return self.log_path.read_text()

    def wait_for(self, text):
        wait_until(
            lambda: text in self.log or self.popen.poll() is not None,
            explain=self.log_path.read_text,
        )
        assert text in self.log, self.log

    def kill(self):
        """As a power cut would: nothing gets to tidy up."""
        if self.popen.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()


class RedisServer:
    """Keeps nothing on disk, so stopping it loses its queue."""

    def __init__(self, folder):
        self.folder = folder
        self.port = free_port()
        self.url = f"redis://{LOOPBACK}:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)

    def start(self):
        log_path = self.folder / "redis.log"
        log_path.unlink(missing_ok=True)
        options = ["--bind", LOOPBACK, "--port", str(self.port), "--save", ""]
        self.process = Process([program("redis-server"), *options], log_path=log_path)
        self.process.wait_for("Ready to accept connections")

    def stop(self):
        self.process.kill()


class SmtpServer:
    def __init__(self):
        self.port = free_port()
        self.url = f"smtp://{LOOPBACK}:{self.port}"
        self.messages = []
        self.refused = set()
        self.controller = None

    def start(self):
        self.controller = Controller(
            self, hostname=LOOPBACK, port=self.port, server_hostname="localhost", ready_timeout=120
        )
        self.controller.start()

    def stop(self):
        if self.controller:
            self.controller.stop()
            self.controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.messages.append(message)
        return "250 OK"


@pytest.fixture
def redis_server(tmp_path):
    server = RedisServer(tmp_path)
    server.start()
    yield server
    server.client.close()
    server.stop()


@pytest.fixture
def smtp_server(settings):
    """Receives the mail of this process and of its workers."""
    server = SmtpServer()
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = LOOPBACK, server.port
    yield server
    server.stop()


@pytest.fixture
def task_queue(redis_server, settings):
    """Tasks that this process sends go to the private Redis instead of running inline."""
    settings.REDIS_URL = settings.CELERY_BROKER_URL = redis_server.url
    settings.CELERY_TASK_ALWAYS_EAGER = False
    _forget_broker_connections()
    yield redis_server
    _forget_broker_connections()


def _forget_broker_connections():
    celery_app._pool = celery_app.amqp._producer_pool = None


@pytest.fixture
def start_worker(transactional_db, task_queue, smtp_server, settings, tmp_path):
    """Starts a worker on the test's database and documents. Keywords add to its environment."""
    workers = []

    def start(*options, **variables):
        name = f"worker{len(workers) + 1}"
        command = [sys.executable, "-m", "celery", "--app=hikaseki.config", "worker"]
        command += [f"--hostname={name}@localhost", "--concurrency=1", "--loglevel=INFO"]
        command += ["--without-gossip", "--without-mingle", "--without-heartbeat", *options]
        usual = {
            "HIKASEKI_DATA_DIR": settings.MEDIA_ROOT,
            "SECRET_KEY": settings.SECRET_KEY,
            "DATABASE_URL": database_url(),
            "REDIS_URL": task_queue.url,
            "EMAIL_URL": smtp_server.url,
        }
        worker = Process(
            command, log_path=tmp_path / f"{name}.log", env=environment(**usual | variables)
        )
        workers.append(worker)
        worker.wait_for(f"{name}@localhost ready.")
        return worker

    yield start
    for worker in workers:
        worker.kill()
