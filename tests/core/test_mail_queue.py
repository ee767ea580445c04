from datetime import timedelta
from email import message_from_bytes, policy

import pytest
from django.core.mail import EmailMessage
from django.db import transaction
from django.utils import timezone

from hikaseki.backoffice import roles
from hikaseki.core._mail import queue
from hikaseki.core._mail.queue import Courier, drop_expired_mail, queue_mail, send_queued_mail
from hikaseki.core._mail.wire import bytes_of
from hikaseki.core.models import OutgoingMail
from tests.support.book import make_customer
from tests.support.users import make_portal_user, make_staff, signed_in

pytestmark = pytest.mark.django_db


def queue_link(to="a@example.com", **options):
    return queue_mail(EmailMessage("ご案内", "リンク secret-token", to=[to]), **options)


def stored():
    return list(OutgoingMail.objects.order_by("pk").values_list("status", "sealed"))


def test_a_waiting_link_is_readable_neither_in_the_admin_nor_in_the_database():
    mail = queue_link()
    client = signed_in(make_staff(roles.ADMINISTRATOR))
    for page in ("", f"{mail.pk}/change/"):
        text = client.get(f"/admin/core/outgoingmail/{page}").text
        assert "a@example.com" in text
        assert "secret-token" not in text
        assert mail.sealed[:20] not in text
    assert "secret-token" not in str(OutgoingMail.objects.values().get())


def test_no_body_is_kept_once_its_mail_has_gone_failed_or_expired(smtp_server, time_machine):
    smtp_server.refused.add("gone@example.com")
    queue_link(), queue_link("gone@example.com"), queue_link(expires_at=timezone.now())
    assert (send_queued_mail(), send_queued_mail()) == (1, 0)
    drop_expired_mail()
    assert stored() == [("sent", ""), ("failed", ""), ("withdrawn", "")]
    assert smtp_server.messages[0].get_content().strip() == "リンク secret-token"
    time_machine.move_to(timezone.now() + timedelta(days=401))
    drop_expired_mail()
    assert stored() == []


def test_mail_sealed_with_an_earlier_key_fails_and_stops_no_other(settings):
    queue_link()
    settings.SECRET_KEY = "another" * 8
    queue_link()
    assert send_queued_mail() == 1
    assert stored() == [("failed", ""), ("sent", "")]


def test_mail_goes_after_the_commit_with_no_sweep_and_never_after_a_rollback(
    transactional_db, mailoutbox
):
    with transaction.atomic():
        queue_link("undone@example.com")
        transaction.set_rollback(True)
    with transaction.atomic():
        queue_link()
        Courier.wait_for_all()
        assert mailoutbox == []
    Courier.wait_for_all()
    assert [mail.to for mail in mailoutbox] == [["a@example.com"]]


@pytest.mark.parametrize("address", ["known@example.com", "unknown@example.com"])
def test_a_reset_is_padded_to_the_same_time_for_any_address(client, monkeypatch, address):
    make_portal_user(make_customer(), "known@example.com")
    waits = []
    monkeypatch.setattr(queue, "_EVEN_SECONDS", 1000)
    monkeypatch.setattr(queue.time, "sleep", waits.append)
    client.post("/accounts/password/reset/", {"email": address})
    assert waits == [pytest.approx(1000, abs=100)]


@pytest.mark.parametrize("body", ["本文\n.\r\n.二行目\rFrom here\n", "長" * 400 + "\n"])
@pytest.mark.parametrize("to", ["a+b@example.com", "a@日本語.example"])
def test_the_bytes_say_what_djangos_own_would(body, to):
    message = EmailMessage(
        "【見本電力】" + "とても長い件名 " * 20,
        body,
        '"見本, 電力" <green@example.com>',
        [to],
        reply_to=["ask@example.com"],
        headers={"Message-ID": "<1@example.com>", "Auto-Submitted": "auto-generated"},
    )

    def read(content):
        parsed = message_from_bytes(content, policy=policy.default)
        assert parsed["Date"].datetime
        return {k: str(v) for k, v in parsed.items() if k != "Date"}, parsed.get_content()

    assert read(bytes_of(message)) == read(message.message().as_bytes(linesep="\r\n"))
