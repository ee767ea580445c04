"""A run's lines fetched over HTTP, as the main billing system would."""

import json
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from decimal import Decimal
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

from django.contrib.auth.models import Group

from hikaseki.api._tokens import issue_token
from hikaseki.backoffice import roles
from hikaseki.core import clock


def fetch() -> float:
    """Seconds to list what waits, and to read and add up the latest run, through gunicorn."""
    role = Group.objects.get(name=roles.CLERK.name)
    _token, secret = issue_token(name="benchmark", role=role, as_of=clock.today())
    opener = build_opener(ProxyHandler({}))

    def results(url: str) -> Iterator[dict[str, Any]]:
        while url:
            with opener.open(Request(url, headers={"Authorization": f"Bearer {secret}"})) as answer:
                page = json.load(answer)
            yield from page["results"]
            url = page["next"]

    with socket.create_server(("127.0.0.1", 0)) as listener:
        base, fd = f"http://127.0.0.1:{listener.getsockname()[1]}/api/v1", listener.fileno()
        gunicorn = [sys.executable, "-m", "gunicorn", "--log-level=warning", "--threads=4"]
        server = subprocess.Popen(
            [*gunicorn, f"--bind=fd://{fd}", "hikaseki.config.wsgi"], pass_fds=[fd]
        )
    try:
        # A server is already running when a month is fetched.
        list(results(f"{base}/runs"))
        started = time.perf_counter()
        *_earlier, run = results(f"{base}/hand-offs")
        count, amount = 0, Decimal(0)
        for line in results(f"{base}/hand-offs/{run['run']}/lines"):
            count, amount = count + 1, amount + Decimal(line["amount"])
        seconds = time.perf_counter() - started
    finally:
        server.terminate()
        server.wait()
    assert (count, amount) == (run["line_count"], Decimal(run["amount"]))
    return seconds
