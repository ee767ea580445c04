"""Where a webhook may go, and how much of a receiver's answer it will wait for."""

import socket
import ssl
import threading
import time
from datetime import UTC, datetime
from ipaddress import ip_network

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from hikaseki.api._webhooks import posting
from hikaseki.api._webhooks.addresses import url_problem
from tests.support.webhooks import LOOPBACK
from tests.support.webhooks import network as network

NAME = "erp.example.test"
PUBLIC = "93.184.215.14"
INTERNAL = (
    "127.0.0.1 127.9.9.9 0.0.0.0 10.0.0.5 172.16.0.1 192.168.1.1 169.254.0.7 100.64.0.1 192.0.0.9 "
    "198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fe80::1%1 fc00::1 fd00::1 "
    "fec0::1 ff02::1 ::ffff:127.0.0.1 ::ffff:10.0.0.5 ::10.0.0.5 64:ff9b::a00:5 "
    "2002:a00:5:: 2001::1"
)


def post(url):
    return posting.post(url, b"{}", {})


def test_no_internal_address_is_dialled(network, settings):
    settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS = []
    for address in INTERNAL.split():
        network.names[NAME] = [address]
        assert post(f"https://{NAME}/") == ("internal", None), address
    assert network.dialled == []


def test_only_the_public_and_the_listed_of_a_names_addresses_are_dialled(network, settings):
    settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS = [ip_network("10.0.1.0/24")]
    network.names[NAME] = ["10.0.0.5", PUBLIC, "10.0.1.5", LOOPBACK]
    assert post(f"https://{NAME}/") == ("unreachable", None)
    assert network.dialled == [PUBLIC, "10.0.1.5"]
    network.dialled.clear()
    post(f"http://{NAME}/")
    assert network.dialled == ["10.0.1.5"]


def test_a_name_that_turns_inward_is_dialled_only_as_it_was_checked(network, monkeypatch):
    answers = iter([PUBLIC, "10.0.0.5", "10.0.0.5"])

    def turning(host, port, **options):
        network.names[host] = [next(answers)]
        return network.resolve(host, port)

    monkeypatch.setattr(socket, "getaddrinfo", turning)
    assert [post(f"https://{NAME}/")[0] for _ in range(2)] == ["unreachable", "internal"]
    assert network.dialled == [PUBLIC]


def test_neither_a_redirect_nor_a_proxy_variable_is_followed(network, monkeypatch):
    receiver, other = network.receiver(), network.receiver()
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.setenv(name, f"http://{LOOPBACK}:{other.port}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    moved = f"HTTP/1.1 307 X\r\nLocation: {other.url}\r\n\r\n".encode()
    receiver.answer = lambda file: file.write(moved)
    assert post(receiver.url) == ("redirected", 307)
    assert [each.path for each in receiver.posts] == ["/hooks?from=hikaseki"]
    assert other.posts == []


def endless(start, piece, pause=0.0):
    def write(file):
        file.write(start)
        while True:
            file.write(piece)
            time.sleep(pause)

    return write


@pytest.mark.parametrize(
    ("answer", "outcome"),
    [
        (500, ("rejected", 500)),
        (endless(b"HTTP/1.1 200 OK\r\nX: ", b"x", 0.02), ("too-slow", None)),
        (endless(b"", b"HTTP/1.1 100 Continue\r\n\r\n" * 999), ("unreadable", None)),
        (endless(b"HTTP/1.1 200 OK\r\n\r\n", b"x" * 9999), ("accepted", 200)),
        (lambda file: file.write(b"220 mail ready\r\n"), ("unreadable", None)),
        (lambda file: None, ("unreachable", None)),
    ],
)
def test_no_answer_goes_on_for_ever(network, settings, answer, outcome):
    settings.HIKASEKI_WEBHOOK_SECONDS = 0.3 if outcome[0] == "too-slow" else 60
    receiver = network.receiver()
    receiver.answer = answer
    assert post(receiver.url) == outcome


def test_a_name_that_is_unknown_or_slow_to_resolve_fails(network, settings, monkeypatch):
    assert post(f"https://{NAME}/") == ("unknown-host", None)
    settings.HIKASEKI_WEBHOOK_SECONDS, released = 0.05, threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *args, **options: released.wait())
    assert post(f"https://{NAME}/") == ("too-slow", None)
    released.set()


def test_a_certificate_must_be_trusted_and_name_the_host(network, tmp_path, monkeypatch):
    key, pem = Ed25519PrivateKey.generate(), serialization.Encoding.PEM
    name = x509.Name.from_rfc4514_string(f"CN={NAME}")
    valid = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC))
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, *valid).add_extension(
        x509.SubjectAlternativeName([x509.DNSName(NAME)]), critical=False
    )
    path = tmp_path / "receiver.pem"
    path.write_bytes(
        certificate.sign(key, None).public_bytes(pem)
        + key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(path)
    receiver = network.receiver(tls)
    network.names[NAME] = [LOOPBACK]
    url = f"https://{NAME}:{receiver.port}"
    monkeypatch.setattr(posting, "_tls", posting._tls.__wrapped__)
    assert post(url) == ("insecure", None)
    monkeypatch.setenv("SSL_CERT_FILE", str(path))
    assert post(url.replace(NAME, LOOPBACK)) == ("insecure", None)
    assert post(url) == ("accepted", 204)
    assert [each.headers["Host"] for each in receiver.posts] == [f"{NAME}:{receiver.port}"]


def test_a_url_that_could_never_be_posted_to_is_refused_when_it_is_entered(network, settings):
    settings.HIKASEKI_WEBHOOK_INTERNAL_NETWORKS = []
    assert not url_problem(f"https://{NAME}:8443/hooks?a=1")
    wrong = [NAME, "https://", f"ftp://{NAME}", f"http://{NAME}", f"https://a:b@{NAME}"]
    wrong += [f"https://{NAME}{end}" for end in (":0", ":99999", ":x", "/a b", "/受信", "/\r\nX")]
    wrong += ["https://10.0.0.5/", "https://[::1]/", "https://[::1", "https://a..b/"]
    assert [url for url in wrong if not url_problem(url)] == []
