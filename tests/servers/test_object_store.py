"""Documents on S3, through django-storages, against moto on loopback."""

import io
import secrets
import threading

import pytest
import time_machine
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.backoffice.backup import operations as backups
from hikaseki.billing.models import TradingFee
from hikaseki.core import jobs, tasks
from hikaseki.core.imports.operations import keep_file
from hikaseki.notices.models import Delivery, Notice
from hikaseki.notices.operations.outbox import send_due_mail
from tests.support.book import day, make_contract, make_customer
from tests.support.notices import issue, make_draft, make_notice, sweep
from tests.support.services import LOOPBACK
from tests.support.shortfall import allocate_with, used
from tests.support.users import make_portal_user, make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans", "s3")
FEES = "年度,手数料\n2025,0.001\n".encode()


class S3Server:
    def __init__(self):
        from moto.moto_server.werkzeug_app import create_backend_app
        from werkzeug.serving import make_server

        self.moto, self.failing, self.failures = create_backend_app("s3"), (), 0
        self.server = make_server(LOOPBACK, 0, self, threaded=True)

    def __call__(self, request, respond):
        if request["REQUEST_METHOD"] not in self.failing:
            return self.moto(request, respond)
        self.failures += 1
        # Unlike a 503, this is not retried after a pause.
        respond("403 Forbidden", [("Content-Length", "0")])
        return []

    def fail(self, methods=("HEAD", "GET", "PUT", "DELETE")):
        self.failing, self.failures = methods, 0

    def recover(self):
        self.failing = ()


@pytest.fixture(scope="module")
def s3_server():
    s3 = S3Server()
    threading.Thread(target=s3.server.serve_forever, args=[0.01]).start()
    yield s3
    s3.server.shutdown()


@pytest.fixture
def s3(s3_server, settings, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", LOOPBACK)
    options = {
        "endpoint_url": f"http://{LOOPBACK}:{s3_server.server.port}",
        "bucket_name": secrets.token_hex(8),
        "region_name": "us-east-1",
        "access_key": "test",
        "secret_key": "test",
    }
    use_storage(settings, "storages.backends.s3.S3Storage", options)
    s3_server.recover()
    default_storage.bucket.create()
    return s3_server


def use_storage(settings, backend, options):
    given = {"OPTIONS": {"backend": backend, "options": options}}
    settings.STORAGES = settings.STORAGES | {"default": settings.STORAGES["default"] | given}


def stored(name):
    with default_storage.open(name) as file:
        return file.read()


def test_a_number_issued_again_after_a_restore_leaves_the_first_pdf_alone():
    name = default_storage.save("notices/2026/00000/N00000001.pdf", ContentFile(b"first"))
    notice = make_notice()
    assert (notice.number, stored(name)) == ("N00000001", b"first")
    for _ in range(2):
        with notice.file.open("rb") as pdf:
            assert pdf.read(4) == b"%PDF"


def test_a_folder_that_is_told_to_overwrite_does_not(settings):
    use_storage(settings, "django.core.files.storage.FileSystemStorage", {"allow_overwrite": True})
    names = [default_storage.save("a/b.pdf", ContentFile(text)) for text in (b"1", b"2")]
    assert [stored(name) for name in names] == [b"1", b"2"]


def test_a_restore_keeps_whatever_the_storage_holds_under_the_same_name(tmp_path):
    (path := tmp_path / "copy").write_bytes(b"backed up")
    default_storage.save("notices/a.pdf", ContentFile(b"later"))
    for _ in range(2):
        backups._put_back(path, "notices/a.pdf", backups._sha256(path))
    assert [stored(name) for name in backups._stored_names()] == [b"backed up", b"later"]


@pytest.mark.parametrize("methods", [["HEAD"], ["GET"]], ids=["asking", "fetching"])
def test_pages_say_that_the_storage_is_out(s3, methods):
    customer = make_contract("ishizue").customer
    notice, clerk = make_notice(customer), signed_in(make_staff(roles.CLERK))
    record = keep_file(kind="usage", file=io.BytesIO(FEES), name="a.csv")
    s3.fail(methods)

    portal = signed_in(make_portal_user(customer)).get(f"/portal/notices/{notice.number}/pdf/")
    assert portal.status_code == 503
    download = clerk.get(f"/admin/core/dataimport/{record.pk}/file/")
    assert (download.status_code, "保存先に接続できません" in download.text) == (503, True)
    s3.fail()
    file = SimpleUploadedFile("b.csv", b"b")
    upload = clerk.post("/admin/core/dataimport/new/usage/", {"file": file})
    assert "保存先に接続できません" in upload.context["form"].non_field_errors()[0]


def test_an_import_waits_out_an_outage_of_any_length(s3):
    record = keep_file(kind="trading-fees", file=io.BytesIO(FEES), name="fees.csv")
    s3.fail(["GET"])
    job = tasks.import_file.start(user=None, record_id=record.pk)
    with time_machine.travel(timezone.now() + timezone.timedelta(hours=1)):
        assert [jobs.resume_lost_jobs() for _ in range(5)] == [1] * 5
        s3.recover()
        jobs.resume_lost_jobs()
    job.refresh_from_db()
    assert (job.status, TradingFee.objects.get().fiscal_year) == ("done", 2025)


def test_an_outage_costs_a_mail_no_attempt(s3, mailoutbox):
    make_notice(make_customer(email="a@example.com"))
    s3.fail()
    for _ in range(3):
        send_due_mail(as_of=day("2026-07-01"))
    assert (s3.failures > 0, Delivery.objects.get().attempts, mailoutbox) == (True, 0, [])
    s3.recover()
    assert send_due_mail(as_of=day("2026-07-01")) == 1


def test_an_outage_is_not_met_again_for_every_pdf(s3):
    s3.fail()
    issue(*[make_draft() for _ in range(5)])
    assert s3.failures == 3
    s3.recover()
    sweep("2026-07-01")
    assert Notice.objects.exclude(sha256="").count() == 5


def test_commands_say_how_many_pdfs_wait(s3, capsys):
    used(1000)
    allocate_with(600)
    s3.fail()
    call_command("notify_shortfall", "2025", "--ground=demand", "--as-of=2026-07-01")
    assert "未作成の PDF が 1 件" in capsys.readouterr().err
    call_command("settle", "2025", "--as-of=2026-07-01")
    assert "未作成の PDF が 2 件" in capsys.readouterr().err
    with pytest.raises(CommandError, match="403"):
        call_command("run_due_jobs", "--as-of=2026-07-01")
    assert "未作成の PDF" in capsys.readouterr().err
    s3.recover()
    call_command("run_due_jobs", "--as-of=2026-07-01")
    assert "未作成の PDF" not in capsys.readouterr().err
