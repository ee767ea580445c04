"""Damage is done in SQL, behind the back of the models that forbid it."""

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.db import connection, transaction
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.backoffice.ledger.checks import verify_ledger
from hikaseki.notices.models import Notice
from tests.support.allocating import correct
from tests.support.shortfall import allocate_with, release, settle, settled_contract
from tests.support.users import make_staff, signed_in

DAMAGE = {
    "請求明細": ["UPDATE billing_charge SET amount_sen = amount_sen + 1"],
    "証書と割当": [
        "UPDATE certificates_allocationline SET kwh = kwh - 1",
        "UPDATE certificates_lot SET kwh = kwh + 1, allocated_kwh = allocated_kwh + 1",
    ],
    "不足精算": [
        "UPDATE certificates_settlement SET yen = yen + 1, difference_yen = difference_yen + 1",
        "UPDATE certificates_settlement SET difference_yen = 1 WHERE version = 2",
        "UPDATE certificates_settlement SET covered_kwh = 1000, yen = 0, difference_yen = -500"
        " WHERE version = 2",
        "UPDATE certificates_settlement SET priced_volumes = '[[\"x\", 1]]'",
        "DELETE FROM certificates_shortfalldeclaration",
    ],
    "振込": [
        "UPDATE certificates_settlementpayment SET yen = yen + 1",
        "UPDATE certificates_settlementpayment SET status = 'cancelled'",
        "UPDATE certificates_paymentline SET is_live = FALSE",
        "DELETE FROM certificates_paymentline",
        "UPDATE certificates_transferfile SET content = substr(content, 2)",
        "UPDATE certificates_transferfile SET total_yen = 1",
        "UPDATE certificates_transferfile SET status = 'cancelled'",
    ],
    "書類": ["UPDATE notices_notice SET year = 2024 WHERE kind = 'settlement'"],
}


@pytest.fixture(autouse=True)
def _a_year_paid_and_then_adjusted(plans):
    contract = settled_contract()
    release()
    correct(contract, 900)
    allocate_with(0)
    settle()


def failing():
    return [str(finding.title) for finding in verify_ledger() if finding.count]


def test_each_kind_of_damage_is_caught_by_its_own_check():
    assert failing() == []
    for check, statements in DAMAGE.items():
        for statement in statements:
            with transaction.atomic(), connection.cursor() as cursor:
                cursor.execute(statement)
                assert check in failing(), statement
                transaction.set_rollback(True)


def test_an_altered_or_missing_document_fails_the_command_by_name(capsys):
    call_command("verify_ledger")
    altered, missing, *_rest = (notice.file.name for notice in Notice.objects.all())
    for name in (altered, missing):
        default_storage.delete(name)
    default_storage.save(altered, ContentFile(b"%PDF-1.7"))

    with pytest.raises(CommandError, match="2"):
        call_command("verify_ledger")
    printed = capsys.readouterr().out
    assert altered in printed
    assert missing in printed


def test_the_admin_runs_the_same_check():
    client, page = signed_in(make_staff(roles.APPROVER)), reverse("admin:verify_ledger")
    assert "振込：不一致なし" in client.post(page, follow=True).text
    with connection.cursor() as cursor:
        cursor.execute("UPDATE certificates_transferfile SET total_yen = 1")
    assert "振込：不一致 2 件" in client.post(page, follow=True).text
