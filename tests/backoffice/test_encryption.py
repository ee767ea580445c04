"""Bank accounts and secrets at rest, through every state of the key."""

import base64
import io
import logging
import runpy
import threading
from pathlib import Path

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP
from django.conf import settings as live_settings
from django.core.exceptions import FieldError
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection, transaction
from django.urls import reverse

from hikaseki.backoffice import roles, tasks
from hikaseki.backoffice.operations import encryption
from hikaseki.certificates.models import AccountApproval, BankAccount, TransferFile
from hikaseki.certificates.operations.accounts import approve_account
from hikaseki.certificates.operations.transfers import check_file
from hikaseki.config.logs import RedactingFormatter
from hikaseki.config.settings import security
from hikaseki.core import jobs
from hikaseki.core._encryption import keys
from hikaseki.core.errors import Refusal
from hikaseki.core.imports._encrypted_files import open_kept
from hikaseki.core.imports.operations import ImportRefusal, keep_file, run_import
from hikaseki.core.models import Change, DataImport, Job
from hikaseki.core.tasks import preview_file
from hikaseki.core.undo import take_back
from tests.portal.test_sign_in import current_code, is_signed_in, sign_in
from tests.support.book import day, make_customer
from tests.support.faults import in_background, verify_ledger
from tests.support.needs import program
from tests.support.shortfall import add_account, release, settled_contract
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")

FIRST, SECOND = "the first key, as long as any", "$2 つ目の鍵 is any text at all"
TOTP_SECRET = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP"
HEADER = "お客さま番号,銀行コード,支店コード,預金種目,口座番号,口座名義\n"
GOOD = (HEADER + "K1,0005,001,普通,7654321,HIMITSU TARO\n").encode()
BAD = (HEADER + "K1,0005,001,普通,97531864,HIMITSU TARO\n").encode()
SECRETS = ("1234567", "7654321", "97531864", "0000012345", "HIMITSU", TOTP_SECRET)


@pytest.fixture
def use_keys(settings):
    def use(key="", old=""):
        settings.HIKASEKI_ENCRYPTION_KEY, settings.HIKASEKI_OLD_ENCRYPTION_KEY = key, old

    return use


def command(*arguments):
    output = io.StringIO()
    call_command(*arguments, stdout=output)
    return output.getvalue()


def send(content, kind="accounts"):
    record = keep_file(kind=kind, file=io.BytesIO(content), name="a.csv")
    try:
        return run_import(record=record, dry_run=False, as_of=day("2026-06-01"))
    except ImportRefusal as refusal:
        return refusal.record


def all_that_is_stored():
    """Every row as SQL gives it, and every file."""
    with connection.cursor() as cursor:
        rows = [
            sorted(map(repr, cursor.execute(f"SELECT * FROM {table}").fetchall()))
            for table in connection.introspection.table_names()
        ]
    paths = sorted(path for path in Path(live_settings.MEDIA_ROOT).rglob("*") if path.is_file())
    return repr([rows, [path.read_bytes() for path in paths if path.suffix != ".pdf"]])


def in_the_clear(secrets=SECRETS):
    stored = all_that_is_stored()
    return [secret for secret in secrets if secret in stored]


class Installation:
    """One of everything that is secret."""

    def __init__(self):
        settled_contract()
        self.transfers = bytes(release().file.content)
        make_customer(number="K1")
        # Refused twice, which leaves a list of errors that no record names.
        self.refused = send(BAD)
        with pytest.raises(ImportRefusal):
            run_import(record=self.refused, dry_run=True, as_of=day("2026-06-01"))
        self.imported = send(GOOD)
        account = BankAccount.objects.get(number="7654321")
        approve_account(account=account, digest=account.digest, as_of=day("2026-06-01"))
        self.user = make_staff(roles.ADMINISTRATOR, "boss")
        TOTP.activate(self.user, TOTP_SECRET)
        self.codes = RecoveryCodes.activate(self.user).get_unused_codes()
        seed = keys.decrypt_text(Authenticator.objects.get(type="recovery_codes").data["seed"])
        self.secrets = [*SECRETS, account.digest, seed]

    def assert_whole(self):
        account = BankAccount.objects.get(number="7654321")
        assert account.holder_name == account.history.get().holder_name == "HIMITSU TARO"
        assert AccountApproval.objects.get().digest == account.digest
        assert TransferFile.objects.get().content == self.transfers
        codes = Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes()
        assert codes == self.codes
        assert (
            keys.decrypt_text(Authenticator.objects.get(type="totp").data["secret"]) == TOTP_SECRET
        )
        assert "97531864" in str(DataImport.objects.get(pk=self.refused.pk).details["problems"])
        assert self.download("file", self.imported) == GOOD
        assert b"97531864" in self.download("problems", self.refused)

    def download(self, what, record):
        url = reverse(f"admin:core_dataimport_{what}", args=[record.pk])
        return signed_in(self.user).get(url).getvalue()


def test_a_key_hides_what_was_stored_before_and_can_be_changed_and_given_up(use_keys):
    made = Installation()
    assert in_the_clear(made.secrets) == made.secrets
    versions = BankAccount.history.count()

    use_keys(FIRST)
    made.assert_whole()
    command("setup")
    assert in_the_clear(made.secrets) == []
    assert "暗号化" not in command("setup")
    first = keys.keyring().current

    use_keys(SECOND, old=FIRST)
    made.assert_whole()
    assert "HIKASEKI_OLD_ENCRYPTION_KEY" in command("encrypt_data")
    use_keys(SECOND)
    assert in_the_clear([*made.secrets, first]) == []
    assert ": 0件" in command("encrypt_data")
    made.assert_whole()
    verify_ledger()

    with pytest.raises(CommandError, match="先にすべてのプロセスで"):
        command("encrypt_data", "--decrypt")
    use_keys(old=SECOND)
    with pytest.raises(CommandError, match="設定されていません"):
        command("encrypt_data")
    command("encrypt_data", "--decrypt")
    use_keys()
    assert in_the_clear([*made.secrets, "enc1:"]) == made.secrets
    assert BankAccount.history.count() == versions
    made.assert_whole()


def test_with_a_key_nothing_is_ever_stored_in_the_clear_and_a_wrong_one_changes_nothing(
    use_keys, client
):
    use_keys(FIRST)
    made = Installation()
    assert in_the_clear(made.secrets) == []
    assert client.get("/health/").json() == {"database": "ok", "encryption_key": "ok"}
    staff, customer = signed_in(made.user), make_customer()
    before = all_that_is_stored()

    for key, message in (("", "設定されていません"), (SECOND, "異なります")):
        use_keys(key)
        for arguments in (["setup"], ["encrypt_data"], ["verify_ledger"], ["run_due_jobs"]):
            with pytest.raises(CommandError, match=f"HIKASEKI_ENCRYPTION_KEY.*{message}"):
                command(*arguments)
        for write in (
            lambda: add_account(customer=customer),
            lambda: BankAccount.objects.update(number="0000001"),
            lambda: BankAccount.objects.filter(number="7654321").exists(),
            lambda: send(GOOD),
            tasks.sweep,
        ):
            with pytest.raises(keys.KeyOutage), transaction.atomic():
                write()
        page = staff.get("/admin/certificates/bankaccount/")
        assert (page.status_code, "暗号鍵" in page.text) == (503, True)
        for path in ("/health/", "/health/pages/"):
            health = client.get(path)
            assert (health.status_code, health.json()["encryption_key"]) == (503, "failing")
        assert all_that_is_stored() == before

    sign_in(client, "boss")
    code = {"code": current_code(TOTP_SECRET)}
    assert client.post("/accounts/2fa/authenticate/", code).status_code == 503
    use_keys(FIRST)
    client.post("/accounts/2fa/authenticate/", code)
    assert is_signed_in(client)


@pytest.mark.parametrize("step", ["rows", "save", "delete"])
def test_a_change_of_key_that_is_killed_needs_both_keys_until_it_is_run_again(
    use_keys, monkeypatch, step
):
    use_keys(FIRST)
    make_customer(number="K1")
    record, first = send(GOOD), keys.keyring().current
    use_keys(SECOND, old=FIRST)
    owner, name = (encryption, "_convert_rows") if step == "rows" else (default_storage, step)
    real = getattr(owner, name)

    def killed(*arguments):
        if step != "delete":
            real(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(owner, name, killed)
        with pytest.raises(KeyboardInterrupt):
            command("encrypt_data")

    assert BankAccount.objects.get(number="7654321").bank_code == "0005"
    for one in (FIRST, SECOND):
        use_keys(one)
        with pytest.raises(keys.KeyOutage):
            keys.require_keys()
    use_keys(SECOND, old=FIRST)
    command("setup")
    use_keys(SECOND)
    assert in_the_clear([first]) == []
    assert send(GOOD).file == DataImport.objects.get(pk=record.pk).file
    assert len(default_storage.listdir("uploads")[1]) == 1


def test_a_key_that_nothing_was_encrypted_with_can_be_replaced_without_it(use_keys):
    use_keys(FIRST)
    command("encrypt_data")
    use_keys(SECOND)
    command("encrypt_data")
    assert keys.marked_keys() == [keys.keyring().current]


def test_undoing_and_bulk_writes_encrypt_too(use_keys):
    use_keys(FIRST)
    add_account(customer=make_customer(number="K1"))
    take_back(change=Change.objects.get(data_import=send(GOOD)))
    account = BankAccount.objects.get(number="1234567")
    assert in_the_clear() == []

    account.number = "7654321"
    BankAccount.objects.bulk_update([account], ["number"])
    assert in_the_clear(["7654321"]) == []
    assert list(BankAccount.objects.values_list("number", flat=True)) == ["7654321"]


def test_a_search_finds_rows_in_every_form_or_refuses(use_keys):
    for state in ({}, {"key": FIRST}, {"key": SECOND, "old": FIRST}):
        use_keys(**state)
        add_account(customer=make_customer())
    add_account("7654321", customer=make_customer())

    accounts = BankAccount.objects
    assert accounts.filter(number="1234567", originator_code="").count() == 3
    assert accounts.exclude(number__in=["1234567", "0000000"]).get().number == "7654321"
    with pytest.raises(FieldError):
        accounts.filter(number__startswith="123")


def test_accounts_sent_as_another_kind_by_mistake_are_hidden_too(use_keys, monkeypatch):
    monkeypatch.setattr(transaction, "on_commit", lambda hook, **_options: hook())
    use_keys(FIRST)
    make_customer(number="K1")
    keep_file(kind="usage", file=io.BytesIO(GOOD), name="never checked.csv")
    send(GOOD)
    send(GOOD, kind="contracts")
    assert send(BAD, kind="usage").status == DataImport.Status.REFUSED
    assert in_the_clear() == []


def test_a_refused_file_that_is_imported_later_follows_a_change_of_key(use_keys):
    use_keys(FIRST)
    payments = "お客さま番号,年度,入金日,金額\nK1,2026,2026-05-01,100\n".encode()
    refused = send(payments, kind="payments")
    make_customer(number="K1")
    run_import(record=refused, dry_run=False, as_of=day("2026-06-01"))
    use_keys(SECOND, old=FIRST)
    command("encrypt_data")
    use_keys(SECOND)
    assert open_kept(DataImport.objects.get(status="imported").file.name).read() == payments


def test_a_key_that_is_lost_for_good_costs_only_what_it_hid(use_keys):
    use_keys(FIRST)
    lost, installation = keys.keyring().current, Installation()
    with pytest.raises(CommandError, match=lost):
        command("encrypt_data", "--lost-key", lost)
    use_keys(SECOND)
    with pytest.raises(CommandError, match="0123456789ab"):
        command("encrypt_data", "--lost-key", "0123456789ab")
    command("encrypt_data", "--lost-key", lost)

    assert keys.marked_keys() == [keys.keyring().current]
    assert BankAccount.objects.count() == Authenticator.objects.count() == 0
    verify_ledger()
    with pytest.raises(Refusal, match="消去"):
        check_file(file=TransferFile.objects.get(), as_of=day("2026-08-20"))
    page = signed_in(installation.user).get(installation.imported.get_absolute_url())
    assert page.status_code == 200
    assert send(GOOD).new_count == 1


def test_a_job_waits_for_the_key(use_keys):
    use_keys(FIRST)
    make_customer(number="K1")
    record = keep_file(kind="accounts", file=io.BytesIO(GOOD), name="a.csv")
    use_keys()
    job = preview_file.start(user=None, record_id=record.pk)
    jobs.run_job(job.pk)
    job.refresh_from_db()
    assert (job.status, job.attempts, "暗号鍵" in job.message) == (Job.Status.WAITING, 0, True)
    use_keys(FIRST)
    jobs.run_job(job.pk)
    assert DataImport.objects.get().new_count == 1


def test_an_edited_value_is_refused_and_not_misread(use_keys):
    use_keys(FIRST)
    header, _colon, body = keys.encrypt_text("1234567").rpartition(":")
    edited = bytearray(base64.b64decode(body))
    edited[-1] ^= 1
    with pytest.raises(Refusal, match="破損"):
        keys.decrypt_text(f"{header}:{base64.b64encode(edited).decode()}")


def test_the_stored_form_stays_readable(use_keys):
    use_keys(FIRST)
    assert keys.decrypt_text("enc1:599c1a53cb78:4uUvEi2eOlhbYCnwG7735cpOkqT+1vo=") == "1234567"


def test_keys_are_taken_as_they_are_and_kept_out_of_the_log(monkeypatch):
    monkeypatch.setenv("HIKASEKI_ENCRYPTION_KEY", SECOND)
    monkeypatch.setenv("HIKASEKI_OLD_ENCRYPTION_KEY", FIRST + "\n")
    hidden = runpy.run_path(security.__file__)["LOGGING"]["formatters"]["redacting"]["secrets"]
    record = logging.makeLogRecord({"msg": f"{FIRST} and {SECOND}"})
    assert RedactingFormatter(secrets=hidden).format(record) == "[hidden] and [hidden]"
    monkeypatch.setenv("HIKASEKI_ENCRYPTION_KEY", "secret")
    with pytest.raises(SystemExit, match="too short"):
        runpy.run_path(security.__file__)


def test_a_backup_holds_no_trace_and_is_restored_only_with_its_key(
    transactional_db, use_keys, new_machine, tmp_path
):
    if connection.vendor == "postgresql":
        program("pg_dump")
    make_customer(number="K1")
    send(GOOD)
    use_keys(FIRST)
    command("encrypt_data")
    use_keys()
    with pytest.raises(SystemExit, match="HIKASEKI_ENCRYPTION_KEY"):
        tasks._refuse_to_start_without_keys()
    command("backup", folder := tmp_path / "backup")
    assert not [p for p in folder.rglob("*") if p.is_file() and b"HIMITSU" in p.read_bytes()]

    refused = new_machine("restore", folder, HIKASEKI_ENCRYPTION_KEY=SECOND)
    assert (refused.returncode, "Nothing was restored" in refused.stderr) == (1, True)
    assert not (tmp_path / "new" / "uploads").exists()
    assert new_machine("restore", folder, HIKASEKI_ENCRYPTION_KEY=FIRST).returncode == 0
    exported = new_machine("export_data", "accounts", HIKASEKI_ENCRYPTION_KEY=FIRST)
    assert "7654321,HIMITSU TARO" in exported.stdout


@pytest.mark.postgresql
def test_a_change_of_key_waits_for_a_write_under_the_former_one(
    transactional_db, use_keys, monkeypatch
):
    use_keys(FIRST)
    command("encrypt_data")
    has_written, is_awaited = threading.Event(), threading.Event()

    @transaction.atomic
    def write():
        add_account(customer=make_customer())
        has_written.set()
        assert is_awaited.wait(30)

    writer = in_background(write)
    assert has_written.wait(30)
    use_keys(SECOND, old=FIRST)
    monkeypatch.setattr(encryption.time, "sleep", lambda _seconds: is_awaited.set())
    command("encrypt_data")
    writer.result()
    use_keys(SECOND)
    assert BankAccount.objects.get().number == "1234567"
