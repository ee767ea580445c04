"""django-anymail's own Postmark backend and webhook view, with the API mocked on loopback."""

import base64
import json
import runpy
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from django.core.mail import EmailMessage
from django.test import Client

from hikaseki.core._mail.queue import queue_mail
from hikaseki.core.models import OutgoingMail
from hikaseki.notices import _bounces
from hikaseki.notices.models import Delivery
from hikaseki.notices.operations.outbox import resend_mail
from tests.support.notices import make_notice
from tests.support.relay import announce_to, outcomes, send
from tests.support.services import LOOPBACK

SECRET = "a-long-user-name:a-longer-pass-phrase"
SENT, BY_POST = ("sent", "none", 1), ("failed", "waiting", 1)


class Api(BaseHTTPRequestHandler):
    def do_POST(self):
        mail = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.mails.append(mail)
        accepted = {"Message": "OK", "To": mail["To"], "MessageID": f"id{len(self.server.mails)}"}
        status, answer = self.server.refusal or (200, accepted)
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *arguments):
        pass


def settings_from(monkeypatch, **variables):
    for name, value in variables.items():
        monkeypatch.setenv(f"HIKASEKI_MAIL_{name}", value)
    return runpy.run_path(_bounces.__file__.replace("notices/_bounces", "config/settings/_mail"))


@pytest.fixture
def api(plans, settings, monkeypatch):
    with ThreadingHTTPServer((LOOPBACK, 0), Api) as server:
        server.mails, server.refusal = [], None
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url = f"http://{LOOPBACK}:{server.server_port}/"
        options = json.dumps({"POSTMARK_SERVER_TOKEN": "token", "POSTMARK_API_URL": url})
        monkeypatch.setenv("no_proxy", LOOPBACK)
        made = settings_from(
            monkeypatch, PROVIDER="postmark", OPTIONS=options, WEBHOOK_SECRET=SECRET
        )
        for name in ("ANYMAIL", "EMAIL_BACKEND", "HIKASEKI_MAIL_PROVIDER"):
            setattr(settings, name, made[name])
        settings.HIKASEKI_MAIL_CONNECTIONS = 1
        routes = runpy.run_path(_bounces.__file__.replace("notices/_bounces", "config/urls"))
        settings.ROOT_URLCONF = type("Routes", (), {"urlpatterns": routes["urlpatterns"]})
        yield server
        server.shutdown()


def report(message_id, kind="HardBounce", secret=SECRET, body=None):
    event = {"RecordType": "Bounce", "Type": kind, "MessageID": message_id, "Details": "550 gone"}
    headers = {"Authorization": f"Basic {base64.b64encode(secret.encode()).decode()}"}
    client = Client(enforce_csrf_checks=True, headers=headers if secret else {})
    return client.post("/mail/reports/", body or event, "application/json").status_code


def test_a_notice_goes_through_the_api_with_its_pdf(api):
    notice = make_notice()
    assert send() == 1
    (mail,) = api.mails
    assert mail["To"] == notice.customer.email
    assert base64.b64decode(mail["Attachments"][0]["Content"]) == notice.file.read()


def test_a_hard_bounce_falls_back_to_post_and_a_delay_does_not(api):
    announce_to(2)
    send()
    answers = [report("id1"), report("id1"), report("id2", "Transient"), report("unknown")]
    assert (answers, outcomes()) == ([200] * 4, [BY_POST, SENT])
    assert Delivery.objects.earliest("pk").error == "bounced: 550 gone"


def test_a_late_report_does_not_fail_the_mail_that_was_sent_since(api):
    announce_to(1)
    send()
    resend_mail(deliveries=Delivery.objects.all())
    send()
    report("id1")
    assert outcomes() == [("sent", "none", 2)]


def test_a_bounced_invitation_shows_as_failed(api):
    queue_mail(EmailMessage("件名", "本文", to=["a@example.com"]))
    send()
    report("id1")
    assert OutgoingMail.objects.get().status == "failed"


def test_a_report_without_the_secret_or_without_sense_is_refused(api):
    announce_to(1)
    send()
    answers = [report("id1", secret=""), report("id1", secret="a:b"), report("id1", body="{")]
    assert (answers, outcomes()) == ([400] * 3, [SENT])


def test_with_no_secret_set_there_is_no_address_for_reports(db):
    assert report("id1") == 404


@pytest.mark.parametrize(
    ("status", "code", "words", "outcome"),
    [
        (401, 10, "Bad token", ("waiting", "none", 0)),
        (429, 0, "Slow down", ("waiting", "none", 0)),
        (503, 0, "Down", ("waiting", "none", 0)),
        (422, 400, "No such sender signature", ("waiting", "none", 0)),
        (422, 406, "Found inactive addresses: c0@example.com. Inactive recipients are", BY_POST),
    ],
)
def test_the_providers_refusal_of_us_is_told_from_that_of_an_address(
    api, status, code, words, outcome
):
    announce_to(1)
    api.refusal = (status, {"ErrorCode": code, "Message": words})
    assert (send(), outcomes()) == (0, [outcome])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PROVIDER", "postmarc"),
        ("OPTIONS", "s3cret"),
        ("WEBHOOK_SECRET", "s3cret"),
        ("PER_DAY", "-1"),
        ("PER_SECOND", "nan"),
        ("CONNECTIONS", "0"),
    ],
)
def test_a_wrong_setting_is_named_and_no_secret_repeated(monkeypatch, name, value):
    with pytest.raises(SystemExit, match=f"HIKASEKI_MAIL_{name} must") as refused:
        settings_from(monkeypatch, **{"PROVIDER": "postmark", name: value})
    assert "s3cret" not in str(refused.value)
