"""Receivers on this machine's loopback, and a network in which nothing else can be reached."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_network

import pytest
from django.db import connection

LOOPBACK = "127.0.0.1"


class Receiver(ThreadingHTTPServer):
    """Keeps what is posted to it. `answer` is a status, or a function that writes to a file."""

    def __init__(self, tls=None):
        super().__init__((LOOPBACK, 0), _Receiving)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.port, self.posts, self.answer = self.server_address[1], [], 204
        self.url = f"http://{LOOPBACK}:{self.port}/hooks?from=hikaseki"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def server_bind(self):
        # The usual one looks the machine's name up.
        self.socket.bind(self.server_address)
        self.server_address = self.socket.getsockname()

    def handle_error(self, request, client_address):
        """The sender hangs up on an answer that is too slow or too large."""


class _Receiving(BaseHTTPRequestHandler):
    def do_POST(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.posts.append(self)
        if callable(answer := self.server.answer):
            answer(self.wfile)
        else:
            self.wfile.write(f"HTTP/1.1 {answer} X\r\nContent-Length: 0\r\n\r\n".encode())

    do_GET = do_POST


class ClosedNetwork:
    """Resolves only the `names` given to it, and notes each address that is `dialled`."""

    def __init__(self):
        self.names, self.dialled, self.receivers = {LOOPBACK: [LOOPBACK]}, [], []

    def receiver(self, tls=None):
        self.receivers.append(Receiver(tls))
        return self.receivers[-1]

    def resolve(self, host, port, *args, **kwargs):
        if host not in self.names:
            raise socket.gaierror(socket.EAI_NONAME, host)
        return [
            (
                socket.AF_INET6 if ":" in text else socket.AF_INET,
                socket.SOCK_STREAM,
                0,
                "",
                (text, port),
            )
            for text in self.names[host]
        ]


@pytest.fixture
def network(monkeypatch, settings):
    """Only its own receivers can be connected to, whatever the code under test decides."""
    closed, connect, resolve = ClosedNetwork(), socket.socket.connect, socket.getaddrinfo

    def connect_to_receiver(line, address):
        closed.dialled.append(address[0])
        if address not in [(LOOPBACK, each.port) for each in closed.receivers]:
            raise ConnectionRefusedError
        connect(line, address)

    def resolve_known(host, *args, **kwargs):
        is_database = host == connection.settings_dict["HOST"] and host not in closed.names
        return (resolve if is_database else closed.resolve)(host, *args, **kwargs)

    monkeypatch.setattr(socket.socket, "connect", connect_to_receiver)
    monkeypatch.setattr(socket, "getaddrinfo", resolve_known)
    settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS = [ip_network(LOOPBACK)]
    yield closed
    for each in closed.receivers:
        each.shutdown()
        each.server_close()
