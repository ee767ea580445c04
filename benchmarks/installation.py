"""A throwaway installation, and the timing of programs run against it."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import psycopg

ROOT = Path(__file__).resolve().parents[1]


class Timing(NamedTuple):
    seconds: float
    megabytes: int
    output: str


class Installation:
    def __init__(self, folder: Path, database_url: str, commit: str = "") -> None:
        """Runs this checkout, or else that commit's product with this checkout's probes."""
        self.folder = folder
        self.is_postgresql = bool(database_url)
        ours = ("HIKASEKI_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "DJANGO_", "PYTHONDONT")
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith(ours)},
            "HIKASEKI_DATA_DIR": str(folder / "data"),
            "DATABASE_URL": database_url,
            "EMAIL_URL": "dummymail://",
            "PYTHONPATH": str(_unpacked(commit, folder / "source") if commit else ROOT),
            # Or the folder in which a process starts would come before that path.
            "PYTHONSAFEPATH": "1",
        }

    def command(self, *arguments: object) -> Timing:
        """A whole process, start-up included, with its peak resident memory."""
        return self._run(ROOT / "manage.py", *arguments)

    def probe(self, name: str, *arguments: object) -> Any:
        """Calls a function of `benchmarks.probes` in a process of its own."""
        return json.loads(self.timed_probe(name, *arguments).output)

    def timed_probe(self, name: str, *arguments: object) -> Timing:
        return self._run("-m", "benchmarks.probes", name, *arguments)

    @contextmanager
    def workers(self, count: int) -> Iterator[None]:
        """A private Redis and that many Celery workers, which commands use meanwhile."""
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            port = free.getsockname()[1]
        self.environment["REDIS_URL"] = f"redis://127.0.0.1:{port}/0"
        with ExitStack() as stack:
            stack.callback(self.environment.pop, "REDIS_URL")
            redis = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
            stack.enter_context(self._serving(redis, ready="Ready to accept connections"))
            celery = [sys.executable, "-m", "celery", "--app=hikaseki.config", "worker"]
            options = [f"--concurrency={count}", "--loglevel=INFO", "--without-mingle"]
            stack.enter_context(self._serving([*celery, *options], ready=" ready."))
            yield

    @contextmanager
    def _serving(self, arguments: list[str], *, ready: str) -> Iterator[None]:
        with tempfile.NamedTemporaryFile("w", dir=self.folder) as log:
            server = subprocess.Popen(
                arguments, env=self.environment, cwd=self.folder, stdout=log, stderr=log
            )
            try:
                while ready not in (text := Path(log.name).read_text()):
                    if server.poll() is not None:
                        raise SystemExit(text)
                    time.sleep(0.1)
                yield
            finally:
                server.terminate()
                server.wait()

    def _run(self, *arguments: object) -> Timing:
        words = [sys.executable, *map(str, arguments)]
        with tempfile.TemporaryFile("w+") as output:
            started = time.perf_counter()
            process = subprocess.Popen(words, env=self.environment, cwd=ROOT, stdout=output)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            output.seek(0)
            if process.returncode:
                raise SystemExit(f"{' '.join(words)} failed\n{output.read()}")
            per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
            return Timing(seconds, usage.ru_maxrss // per_megabyte, output.read())


@contextmanager
def throwaway(server_url: str, *, keep: bool = False, commit: str = "") -> Iterator[Installation]:
    """In a new database on that PostgreSQL server, or on SQLite if there is none."""
    folder = Path(tempfile.mkdtemp(prefix="hikaseki_benchmark_"))
    name = folder.name.lower()
    url = urlsplit(server_url)._replace(path=f"/{name}").geturl() if server_url else ""
    _on_server(server_url, f'CREATE DATABASE "{name}"')
    try:
        yield Installation(folder, url, commit)
    finally:
        if keep:
            print(f"Kept: HIKASEKI_DATA_DIR={folder / 'data'} DATABASE_URL={url}", file=sys.stderr)
        else:
            _on_server(server_url, f'DROP DATABASE "{name}" WITH (FORCE)')
            shutil.rmtree(folder)


def _unpacked(commit: str, folder: Path) -> Path:
    folder.mkdir()
    archive = folder / "source.zip"
    command = ["git", "archive", f"--output={archive}", commit, "hikaseki"]
    if subprocess.run(command, cwd=ROOT, check=False).returncode:
        raise SystemExit(f"{commit} is not in this checkout's history")
    shutil.unpack_archive(archive, folder)
    (folder / "benchmarks").symlink_to(ROOT / "benchmarks")
    return folder


def _on_server(server_url: str, statement: str) -> None:
    if server_url:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(statement.encode())
