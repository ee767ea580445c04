"""A real Redis that goes down, and one that speaks TLS."""

import runpy
import subprocess

import kombu
import pytest
import redis
from django.contrib.auth import get_user
from django.core.cache import cache
from django.test import Client

from hikaseki.backoffice import roles
from hikaseki.core import _cache
from tests.support.needs import program
from tests.support.services import LOOPBACK, ROOT, Process, free_port
from tests.support.users import PASSWORD, make_staff


@pytest.fixture
def settings_for(monkeypatch):
    def load(url):
        monkeypatch.setenv("REDIS_URL", url)
        return runpy.run_path(str(ROOT / "hikaseki/config/settings/services.py"))

    return load


@pytest.fixture
def cache_server(db, redis_server, settings, settings_for):
    settings.CACHES = settings_for(redis_server.url)["CACHES"]
    make_staff(roles.CLERK, "clerk")
    return redis_server


def gets_in(password=PASSWORD):
    client = Client()
    client.post("/accounts/login/", {"login": "clerk", "password": password}, follow=True)
    return get_user(client).is_authenticated


def test_staff_sign_in_while_redis_is_down_and_the_log_tells_of_it(cache_server, caplog):
    cache_server.stop()
    assert gets_in()
    assert "Redis failed" in caplog.text


def test_wrong_passwords_are_counted_before_during_and_after_an_outage(cache_server):
    assert not any(gets_in("no") for _ in range(3))
    assert cache_server.client.keys("*allauth*")
    cache_server.stop()
    assert not any(gets_in("no") for _ in range(2))
    assert not gets_in()
    cache_server.start()
    _cache._down_until.clear()
    assert not gets_in()


def test_a_one_time_code_stays_used_through_an_outage(cache_server):
    assert cache.add("allauth.mfa.totp.used?code=1", "y")
    cache_server.stop()
    assert [cache.add(f"allauth.mfa.totp.used?code={n}", "y") for n in (1, 2)] == [False, True]


@pytest.fixture(scope="module")
def tls_server(tmp_path_factory):
    """Its port, and its self-signed certificate, which is for the name localhost alone."""
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert"
    request += " -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run(
        [program("openssl"), *request.split()], cwd=folder, check=True, capture_output=True
    )
    options = f"--bind {LOOPBACK} --port 0 --tls-port {port} --tls-auth-clients no"
    options += " --tls-cert-file cert --tls-key-file key"
    server = Process([program("redis-server"), *options.split()], log_path=folder / "log")
    server.wait_for("Ready to accept connections")
    yield port, folder / "cert"
    server.kill()


@pytest.mark.parametrize(
    ("address", "is_trusted"),
    [
        ("localhost:{}/0", False),
        ("localhost:{}/0?ssl_cert_reqs=CERT_REQUIRED", False),
        ("localhost:{}/0?ssl_cert_reqs=requird", False),
        ("127.0.0.1:{}/0?ssl_ca_certs={}", False),
        ("localhost:{}/0?ssl_ca_certs={}", True),
        ("localhost:{}/0?ssl_cert_reqs=none", True),
    ],
)
def test_the_broker_and_the_cache_verify_a_certificate_and_its_name(
    tls_server, settings_for, address, is_trusted
):
    given = settings_for("rediss://" + address.format(*tls_server))

    def ping_broker():
        with kombu.Connection(given["CELERY_BROKER_URL"]) as broker:
            return broker.channel().client.ping()

    def ping_cache():
        with redis.Redis.from_url(given["CACHES"]["default"]["LOCATION"]) as client:
            return client.ping()

    for ping in (ping_broker, ping_cache):
        if is_trusted:
            assert ping()
        else:
            with pytest.raises(redis.ConnectionError, match="CERTIFICATE_VERIFY_FAILED"):
                ping()


@pytest.mark.parametrize(("path", "status"), [("/health/", 200), ("/accounts/login/", 400)])
def test_only_health_answers_a_load_balancer_that_calls_by_address(db, client, path, status):
    assert client.get(path, HTTP_HOST="127.0.0.9:8000").status_code == status
