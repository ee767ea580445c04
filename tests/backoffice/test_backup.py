"""The restore runs as a process of its own, on a real database that the test creates."""

import io

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection

from hikaseki.backoffice.backup.operations import check_backup
from hikaseki.backoffice.sweep.operations import run_due_jobs
from hikaseki.core.errors import Refusal
from hikaseki.notices.models import Notice
from tests.support.book import day
from tests.support.needs import program
from tests.support.year import allocated_year


@pytest.fixture
def back_up(transactional_db, tmp_path):
    if connection.vendor == "postgresql":
        program("pg_dump")

    def run(folder=tmp_path / "バック アップ"):
        call_command("backup", folder, stdout=io.StringIO())
        return folder

    return run


def test_a_restored_installation_has_the_ledger_and_the_documents_that_were_backed_up(
    back_up, new_machine, plans, tmp_path
):
    allocated_year()
    run_due_jobs(as_of=day("2026-07-01"))
    notice = Notice.objects.get()
    charges = io.StringIO()
    call_command("export_data", "charges", stdout=charges)

    restored = new_machine("restore", back_up())

    assert restored.returncode == 0, restored.stderr
    with notice.file.open("rb") as pdf:
        assert (tmp_path / "new" / notice.file.name).read_bytes() == pdf.read()
    rows = new_machine("export_data", "charges").stdout.splitlines()
    assert (len(rows), rows) == (13, charges.getvalue().splitlines())
    verified = new_machine("verify_ledger")
    assert verified.returncode == 0, verified.stderr


def test_a_backup_with_any_file_damaged_or_missing_is_refused(back_up):
    default_storage.save("notices/2026/a.pdf", ContentFile(b"the notice"))
    folder = back_up()
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert len(files) == 4

    for path in files:
        whole = path.read_bytes()
        for damage in (lambda p=path, cut=whole[:-1]: p.write_bytes(cut), path.unlink):
            damage()
            with pytest.raises(Refusal):
                check_backup(folder)
        path.write_bytes(whole)
        check_backup(folder)


def test_neither_command_overwrites_anything(back_up, settings):
    folder = back_up()
    with pytest.raises(CommandError, match="空ではありません"):
        back_up(folder)
    with pytest.raises(CommandError, match="フォルダーの外"):
        back_up(settings.MEDIA_ROOT / "backups")
    with pytest.raises(CommandError, match="データベースが空ではありません"):
        call_command("restore", folder)
