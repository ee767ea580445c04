import hashlib
from pathlib import Path

import pytest
from django.db import IntegrityError, connection, transaction

from hikaseki.contracts.models import Contract
from hikaseki.core.errors import Refusal
from hikaseki.core.issued import IssuedRecordError
from hikaseki.notices.letters import render_letters
from hikaseki.notices.models import Delivery, Letterhead, Notice
from hikaseki.notices.operations.issuing import number_notices
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.notices.queries.audit import document_mismatches
from hikaseki.notices.queries.drafts import preview_pdf
from hikaseki.notices.queries.notices import deliveries_to, notice_with_token
from tests.support.book import day, make_contract, make_customer
from tests.support.notices import issue, make_draft, make_notice, pages_of, sweep, text_of

pytestmark = pytest.mark.usefixtures("plans")
TODAY = day("2026-07-01")


def test_a_notice_is_stored_with_its_hash_and_prints_where_to_verify_it():
    notice = make_notice()
    assert notice.sha256 == hashlib.sha256(notice.file.read()).hexdigest()
    assert "http://127.0.0.1:8000/verify/＜トークン＞/" in text_of(notice)
    assert "通知番号N00000001発行日2026年7月1日" in text_of(notice)
    assert notice_with_token(token=notice.token) == notice


def test_the_frozen_content_gives_the_same_file_again():
    notice = Notice.objects.get(pk=make_notice().pk)
    assert render_letters([notice.content], dated=notice.issued_on) == notice.file.read()


def test_unchanged_content_is_not_issued_again_even_under_a_new_address_and_letterhead():
    customer = make_customer()
    first = make_notice(customer)
    customer.address = "大阪府大阪市見本1-1"
    Letterhead.objects.create(retailer=first.plan.retailer, phone="03-0000-0000")
    assert issue(make_draft(customer), as_of="2026-08-01") == []


def test_changed_content_is_a_new_version_that_names_the_one_it_replaces():
    customer = make_customer()
    first = make_notice(customer, text="100 kWh")
    (second,) = issue(make_draft(customer, "120 kWh"), as_of="2026-08-01")
    assert (second.version, second.replaces) == (2, first)
    assert "2026年7月1日発行の通知番号N00000001（第1版）を訂正" in text_of(second)
    assert "100kWh" in text_of(first)
    assert [row.is_replaced for row in deliveries_to(customer_id=customer.pk)] == [False, True]
    assert first.deliveries.get().mail_status == "replaced"


def test_a_rolled_back_issue_leaves_no_gap_in_the_numbers():
    make_notice()
    with transaction.atomic():
        make_notice(text="取り消されます。")
        transaction.set_rollback(True)
    notice = make_notice(text="残ります。")
    assert notice.number == "N00000002"
    assert "残ります。" in text_of(notice)
    assert list(document_mismatches()) == []


def test_the_database_refuses_a_second_notice_with_the_same_subject_and_version():
    twin = Notice.objects.get(pk=make_notice().pk)
    twin.pk, twin.serial, twin.number, twin.token, twin._state.adding = None, 2, "N2", "t", True
    with pytest.raises(IntegrityError):
        twin.save()


def test_an_issued_notice_cannot_be_edited():
    with pytest.raises(IssuedRecordError):
        make_notice().save()


def test_a_shared_notice_reaches_each_customer_once_and_later_only_newcomers():
    twice = make_customer()
    for customer in (twice, twice, make_customer(email="")):
        make_contract("ishizue", customer=customer)
    draft = make_draft(audience=Contract.objects.all())
    (notice,) = issue(draft)
    make_contract("ishizue")
    assert issue(draft, as_of="2026-08-01") == []
    rows = notice.deliveries.order_by("pk").values_list("added_on", "mail_status", "post_status")
    assert list(rows) == [
        (TODAY, "waiting", "none"),
        (TODAY, "none", "waiting"),
        (day("2026-08-01"), "waiting", "none"),
    ]


def test_a_notice_that_was_numbered_when_the_worker_died_is_hidden_until_the_sweep_files_it():
    customer = make_customer()
    number_notices(drafts=[make_draft(customer)], as_of=TODAY)
    assert not deliveries_to(customer_id=customer.pk)
    assert send_due_mail(as_of=TODAY) == 0
    sweep("2026-07-02")
    assert "2026年7月1日" in text_of(deliveries_to(customer_id=customer.pk).get().notice)


def test_storage_that_refuses_a_write_loses_nothing(settings):
    obstacle = Path(settings.MEDIA_ROOT) / "notices"
    obstacle.parent.mkdir()
    obstacle.write_text("a file where the folder should be")
    assert make_notice().sha256 == ""
    with pytest.raises(Refusal, match="1件の通知"):
        sweep("2026-07-01")
    obstacle.unlink()
    sweep("2026-07-01")
    assert Notice.objects.filed().count() == Delivery.objects.count() == 1
    assert list(document_mismatches()) == []


def test_a_preview_shows_the_content_as_a_draft_and_saves_nothing():
    (page,) = pages_of(preview_pdf(draft=make_draft(text="下見の本文"), as_of=TODAY))
    assert "下見の本文" in page
    assert "下書き" in page
    assert not Notice.objects.exists()


def test_the_check_finds_an_altered_file_a_lost_file_and_a_lost_notice():
    altered, lost, deleted, _sound = (make_notice() for _ in range(4))
    Path(altered.file.path).write_bytes(b"%PDF-forged")
    Path(lost.file.path).unlink()
    deleted.deliveries.all().delete()
    with connection.cursor() as cursor:
        cursor.execute("DELETE FROM notices_notice WHERE id = %s", [deleted.pk])
    gap, first, second, removed = document_mismatches()
    assert f"(notices_notice) の ID {deleted.pk}：" in removed
    assert "4番までありますが、通知は3件" in gap
    assert altered.number in first
    assert "SHA-256" in first
    assert lost.number in second
