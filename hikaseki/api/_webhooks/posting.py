"""One POST to a receiver that is not trusted: to a checked address, within a time and a size.

`http.client` knows neither proxies nor redirects, and here it is given its socket.
"""

import io
import socket
import ssl
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from http.client import HTTPConnection, HTTPException, HTTPResponse
from typing import Any
from urllib.parse import urlsplit, urlunsplit

from django.conf import settings
from django.db.models import TextChoices
from django.utils.translation import pgettext_lazy

from hikaseki.api._webhooks.addresses import may_reach

MOST_ANSWER_BYTES = 64 * 1024


class AttemptOutcome(TextChoices):
    ACCEPTED = "accepted", pgettext_lazy("webhook", "Accepted")
    REJECTED = "rejected", pgettext_lazy("webhook", "The receiver answered with an error")
    REDIRECTED = "redirected", pgettext_lazy("webhook", "A redirect, which is not followed")
    INTERNAL = (
        "internal",
        pgettext_lazy("webhook", "Not sent: the address is not allowed"),
    )
    UNKNOWN_HOST = "unknown-host", pgettext_lazy("webhook", "The host name was not found")
    UNREACHABLE = "unreachable", pgettext_lazy("webhook", "The connection was refused or dropped")
    INSECURE = "insecure", pgettext_lazy("webhook", "TLS failed. Check the receiver's certificate")
    TOO_SLOW = "too-slow", pgettext_lazy("webhook", "No answer in time")
    UNREADABLE = "unreadable", pgettext_lazy("webhook", "The answer is not HTTP, or is too large")


def post(url: str, body: bytes, headers: Mapping[str, str]) -> tuple[AttemptOutcome, int | None]:
    """What came of it, and the answer's status. Nothing else of the answer is kept."""
    deadline = time.monotonic() + settings.HIKASEKI_WEBHOOK_SECONDS
    parts = urlsplit(url)
    host, is_encrypted = parts.hostname or "", parts.scheme == "https"
    try:
        found = _look_up(host, parts.port or (443 if is_encrypted else 80), deadline)
        allowed = [each for each in found if may_reach(each[4][0], is_encrypted=is_encrypted)]
        if not allowed:
            return AttemptOutcome.INTERNAL, None
        with _connect(allowed, deadline) as plain:
            plain.settimeout(_left_until(deadline))
            with _tls().wrap_socket(plain, server_hostname=host) if is_encrypted else plain as line:
                target = urlunsplit(("", "", parts.path or "/", parts.query, ""))
                sent = {"Host": parts.netloc, "Connection": "close", **headers}
                status = _exchange(line, target, body, sent, deadline)
    except socket.gaierror:
        return AttemptOutcome.UNKNOWN_HOST, None
    except TimeoutError:
        return AttemptOutcome.TOO_SLOW, None
    except ssl.SSLError:
        return AttemptOutcome.INSECURE, None
    except OSError:
        return AttemptOutcome.UNREACHABLE, None
    except (HTTPException, ValueError):
        return AttemptOutcome.UNREADABLE, None
    by_class = {2: AttemptOutcome.ACCEPTED, 3: AttemptOutcome.REDIRECTED}
    return by_class.get(status // 100, AttemptOutcome.REJECTED), status


def _left_until(deadline: float) -> float:
    if (seconds := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return seconds


def _look_up(host: str, port: int, deadline: float) -> list[Any]:
    """In a thread, since the resolver takes no time limit."""
    found: Future[list[Any]] = Future()

    def resolve() -> None:
        try:
            found.set_result(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        except Exception as error:
            found.set_exception(error)

    threading.Thread(target=resolve, daemon=True).start()
    return found.result(_left_until(deadline))


def _connect(addresses: list[Any], deadline: float) -> socket.socket:
    """Takes the numbers that were checked, as a second look-up of the name could give others."""
    (family, kind, protocol, _name, address), *others = addresses
    line = None
    try:
        line = socket.socket(family, kind, protocol)
        line.settimeout(_left_until(deadline) / (2 if others else 1))
        line.connect(address)
    except OSError:
        if line:
            line.close()
        if not others:
            raise
        return _connect(others, deadline)
    return line


@cache
def _tls() -> ssl.SSLContext:
    return ssl.create_default_context()


def _exchange(
    line: socket.socket, target: str, body: bytes, headers: Mapping[str, str], deadline: float
) -> int:
    request = HTTPConnection("")
    request.sock, request.auto_open = line, 0
    line.settimeout(_left_until(deadline))
    request.request("POST", target, body, headers)
    with HTTPResponse(_BoundedAnswer(line, deadline)) as answer:  # type: ignore[arg-type]
        answer.begin()
        # The status has settled it. Reading on only spares the receiver a broken connection.
        with suppress(OSError, HTTPException, ValueError):
            answer.read(MOST_ANSWER_BYTES)
        return answer.status


class _BoundedAnswer(io.RawIOBase):
    """Stands in for the socket, whose own time limit would start anew with every byte."""

    def __init__(self, line: socket.socket, deadline: float) -> None:
        self._line, self._deadline, self._room = line, deadline, MOST_ANSWER_BYTES

    def makefile(self, mode: str) -> io.BufferedReader:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._room:
            raise HTTPException("The answer is too large")
        self._line.settimeout(_left_until(self._deadline))
        count = self._line.recv_into(buffer, min(len(buffer), self._room))
        self._room -= count
        return count
