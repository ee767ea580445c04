import io
from importlib import import_module

import pytest
from django.apps import apps
from django.urls import reverse

from hikaseki.backoffice.roles import CLERK
from hikaseki.contracts.models import Contract, Customer, Retailer
from hikaseki.core.errors import Refusal
from hikaseki.notices.models import Delivery, Notice, NoticeKind, Resending
from hikaseki.notices.operations._reissuing import reissue_notice
from hikaseki.notices.operations.attachments import attach_exchange_certificate
from hikaseki.notices.operations.outbox import resend_mail, send_due_mail
from hikaseki.notices.operations.printing import make_print_batch, post_again, record_posting
from hikaseki.notices.queries._sendings import sendings_of
from hikaseki.notices.queries.audit import document_mismatches
from hikaseki.notices.queries.notices import attachment_of
from tests.support.book import day, make_contract, make_customer
from tests.support.notices import issue, make_draft, make_notice, text_of
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")
TODAY = day("2026-07-01")


def send():
    return send_due_mail(as_of=TODAY)


def post(on):
    batch = make_print_batch(retailer=Retailer.objects.get(code="datsutanso"), as_of=day(on))
    record_posting(batch=batch, posted_on=day(on), as_of=day(on))


def sendings():
    return sendings_of(Delivery.objects.get())


def renamed(notice, name):
    Customer.objects.update(name=name)
    return reissue_notice(notice=notice, as_of=day("2026-09-01"))


def test_a_resend_keeps_when_and_where_the_first_mail_went(mailoutbox):
    notice = make_notice(make_customer(email="old@example.com"))
    send()
    first_at = Delivery.objects.get().mailed_at
    Customer.objects.update(email="new@example.com")
    clerk = make_staff(CLERK)
    client, url = (
        signed_in(clerk),
        reverse("admin:notices_resend", args=[Delivery.objects.get().pk]),
    )

    assert client.post(url, {"means": "mail"}).status_code == 302
    assert client.post(url, {"means": "mail"}).context["form"].errors
    assert [(each.status, each.when) for each in sendings()] == [
        ("sent", first_at),
        ("waiting", None),
    ]
    send()

    first, second = sendings()
    assert (first.address, first.when, first.resending) == ("old@example.com", first_at, None)
    assert (second.address, second.resending.asked_by) == ("new@example.com", clerk)
    assert [mail.to for mail in mailoutbox] == [["old@example.com"], ["new@example.com"]]
    for name, pk in (("notice", notice.pk), ("delivery", Delivery.objects.get().pk)):
        page = client.get(reverse(f"admin:notices_{name}_change", args=[pk])).text
        assert "old@example.com" in page
        assert "new@example.com" in page


def test_a_failure_is_kept_when_the_list_resends_it():
    make_notice(make_customer(email="no address"))
    send()
    Customer.objects.update(email="a@example.com")
    chosen = {"action": "send_again", "_selected_action": Delivery.objects.get().pk}

    signed_in(make_staff(CLERK)).post(reverse("admin:notices_delivery_changelist"), chosen)
    send()

    failed, sent = sendings()
    assert (failed.status, failed.address, sent.status) == ("failed", "no address", "sent")
    assert failed.error
    assert failed.when <= sent.when


def test_a_letter_posted_again_keeps_its_first_day_and_address():
    make_notice(make_customer(email="", postal_code="", address="旧町1"))
    post("2026-07-02")
    Customer.objects.update(address="新町2")
    post_again(deliveries=Delivery.objects.all())
    post("2026-08-05")

    assert [(each.address, each.when) for each in sendings()] == [
        ("旧町1", day("2026-07-02")),
        ("新町2", day("2026-08-05")),
    ]


def test_a_mail_that_arrives_does_not_cancel_the_paper_that_staff_asked_for():
    make_notice(make_customer(email="a@example.com"))
    post_again(deliveries=Delivery.objects.all())
    send()

    assert [(each.means, each.status) for each in sendings()] == [
        ("mail", "sent"),
        ("post", "waiting"),
    ]


def test_an_upgrade_keeps_the_first_mail_of_a_resend_that_is_still_waiting():
    make_notice(make_customer(email="a@example.com"))
    send()
    first_at = Delivery.objects.get().mailed_at
    Delivery.objects.update(mail_status="waiting")

    import_module("hikaseki.notices.migrations.0007_earlier_sendings").keep(apps, None)

    assert [(each.status, each.when) for each in sendings()] == [
        ("sent", first_at),
        ("waiting", None),
    ]


def test_a_reissue_says_the_same_in_the_new_name_and_no_sweep_repeats_it(mailoutbox):
    customer = make_customer(name="旧名株式会社", email="a@example.com")
    first = make_notice(customer)
    send()

    third = renamed(renamed(first, "中間株式会社"), "新名株式会社")
    send()

    text = text_of(third)
    assert "新名株式会社御中" in text
    assert "本文です。" in text
    assert f"2026年7月1日発行の通知番号{first.number}（旧名株式会社御中宛）" in text
    assert "中間" not in text
    assert "訂正" not in text + mailoutbox[1].body
    assert (third.version, len(mailoutbox)) == (3, 2)
    assert first.deliveries.get().mail_status == "sent"
    assert issue(make_draft(customer)) == []
    assert issue(make_draft(customer, text="直した本文です。"))[0].version == 4
    assert list(document_mismatches()) == []


def test_a_reissued_balance_certificate_keeps_the_exchanges_paper():
    notice = make_notice(kind=NoticeKind.BALANCE_CERTIFICATE)
    with notice.file.open("rb") as file:
        attach_exchange_certificate(notice=notice, name="jepx.pdf", file=io.BytesIO(file.read()))

    assert attachment_of(notice=renamed(notice, "新名")).sha256 == notice.sha256


def test_only_a_current_notice_with_an_outdated_name_is_reissued():
    own = make_notice(make_customer(email="a@example.com"))
    make_contract("ishizue")
    shared = make_notice(audience=Contract.objects.all())
    with pytest.raises(Refusal):
        reissue_notice(notice=own, as_of=TODAY)
    with pytest.raises(Refusal):
        renamed(shared, "新名")
    client, url = signed_in(make_staff(CLERK)), reverse("admin:notices_reissue", args=[own.pk])

    assert [client.post(url).status_code for _click in range(2)] == [302, 200]
    assert Notice.objects.count() == 3
    assert resend_mail(deliveries=own.deliveries.all()) == Resending.objects.count() == 0
