import logging
import os
import subprocess
import sys

import pytest
from django.test import Client
from django.views.defaults import server_error

from hikaseki.config.logs import RedactingFormatter


def manage(tmp_path, *arguments, **variables):
    """A process of its own, on the real settings."""
    environment = {
        **os.environ,
        "DJANGO_SETTINGS_MODULE": "hikaseki.config.settings",
        "HIKASEKI_DATA_DIR": str(tmp_path),
        "DATABASE_URL": "",
        **variables,
    }
    command = [sys.executable, "manage.py", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_an_https_address_is_all_that_the_deployment_check_needs(tmp_path):
    arguments = ("check", "--deploy", "--fail-level", "WARNING")
    result = manage(tmp_path, *arguments, HIKASEKI_BASE_URL="https://portal.example.com")
    assert result.returncode == 0, result.stderr


def test_without_redis_or_debug_processes_share_a_cache_and_errors_are_logged(tmp_path):
    shell = ("shell", "--no-imports", "--command")
    imports = "import logging; from django.core.cache import cache; "
    manage(tmp_path, *shell, imports + "cache.set('k', 'shared /verify/abc123/')")
    result = manage(
        tmp_path, *shell, imports + "logging.getLogger('django.request').error(cache.get('k'))"
    )
    assert result.stderr.count("ERROR django.request shared /verify/[hidden]/") == 1


def test_only_the_staff_site_relaxes_the_content_policy(client, admin_client):
    strict = client.get("/accounts/login/")["Content-Security-Policy"]
    assert "default-src 'none'" in strict
    assert "unsafe" not in strict
    staff = admin_client.get("/admin/")["Content-Security-Policy"].split("; ")
    [scripts] = [directive for directive in staff if directive.startswith("script-src")]
    assert set(scripts.split()) == {"script-src", "'self'", "'unsafe-eval'"}


@pytest.mark.parametrize(
    ("line", "secret"),
    [
        ("Not Found: /verify/Zx-9_k/", "Zx-9_k"),
        ("GET /portal/invitations/Zx-9_k/ HTTP/1.1", "Zx-9_k"),
        ("GET /accounts/login/?next=%2Fportal%2Finvitations%2FZx-9_k%2F", "Zx-9_k"),
        ("Bad Request: /accounts/password/reset/key/1-cz9-77af/", "77af"),
        ("Cannot connect to redis://:hunter2@127.0.0.1:6379/0", "hunter2"),
        ("postgres://app:hun@ter2@127.0.0.1/db", "ter2"),
        ("{'password': 'two words'}", "words"),
        ("BankAccount(account_number=7654321)", "7654321"),
        ("口座番号：7654321", "7654321"),
        ("DETAIL:  Failing row contains (1, 0001, 001, 7654321).", "7654321"),
        ("DETAIL:  Key (bank, number)=(0001, 7654321) already exists.", "7654321"),
        ("signed with the-installations-key", "installations"),
    ],
)
def test_a_secret_stays_out_of_a_log_line_and_its_traceback(line, secret):
    error = ValueError(line)
    record = logging.makeLogRecord({"msg": line, "exc_info": (ValueError, error, None)})
    text = RedactingFormatter(secrets=["the-installations-key"]).format(record)
    assert secret not in text
    assert text.count("[hidden]") >= 2


@pytest.mark.django_db
def test_error_pages_explain_themselves_in_japanese(client, rf):
    strict = Client(enforce_csrf_checks=True)
    for response, status, text in (
        (client.get("/", HTTP_HOST="example.com"), 400, "処理できませんでした"),
        (strict.post("/accounts/login/"), 403, "有効期限が切れました"),
        (client.get("/nowhere/"), 404, "見つかりません"),
        (server_error(rf.get("/")), 500, "エラーが発生しました"),
    ):
        assert (response.status_code, text in response.text) == (status, True)
