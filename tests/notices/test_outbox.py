from datetime import timedelta

import pytest
from django.utils import timezone

from hikaseki.contracts.models import Contract, Customer, Plan, Retailer
from hikaseki.core.models import WorkerShift
from hikaseki.core.obligations import State
from hikaseki.notices import tasks
from hikaseki.notices.models import Delivery, Letterhead, NoticeKind
from hikaseki.notices.operations.outbox import RESERVATION, resend_mail, send_due_mail
from hikaseki.notices.operations.shifts import start_shift
from hikaseki.notices.queries.obligations import obligations
from tests.support.book import day, make_contract, make_customer
from tests.support.notices import make_notice

pytestmark = pytest.mark.usefixtures("plans")
TODAY = day("2026-07-01")


def send():
    return send_due_mail(as_of=TODAY)


def notices_to(*addresses):
    return [make_notice(make_customer(email=address)) for address in addresses]


def states():
    return list(Delivery.objects.order_by("pk").values_list("mail_status", "post_status"))


def answer_with(server, command, reply):
    """Returns the replies given, so that a test can count them or end the trouble."""
    replies = []

    async def handle(*arguments):
        replies.append(reply)
        return reply

    server.stop()
    setattr(server, f"handle_{command}", handle)
    server.start()
    return replies


def test_a_notice_is_mailed_once_in_its_retailers_name_with_its_pdf(smtp_server):
    retailer = Retailer.objects.get(code="datsutanso")
    Letterhead.objects.create(retailer=retailer, company_name="見本電力", email="ask@example.com")
    (notice,) = notices_to("a@example.com")
    assert (send(), send()) == (1, 0)
    (message,) = smtp_server.messages
    assert message["To"] == "a@example.com"
    assert message["From"].addresses[0].display_name == "見本電力"
    assert message["Reply-To"] == "ask@example.com"
    assert message["Subject"] == "【見本電力】試験のお知らせ"
    assert f"/portal/notices/{notice.number}/" in message.get_body().get_content()
    assert next(message.iter_attachments()).get_content() == notice.file.read()
    assert notice.deliveries.get().mailed_to == "a@example.com"


def test_a_retailer_can_keep_pdfs_out_of_its_mail(smtp_server):
    Letterhead.objects.create(retailer=Retailer.objects.get(code="datsutanso"), attaches_pdf=False)
    notices_to("a@example.com")
    send()
    assert list(smtp_server.messages[0].iter_attachments()) == []


def test_an_outage_of_any_length_loses_nothing_and_shows_on_the_calendar(smtp_server):
    notices_to("a@example.com", "b@example.com")
    smtp_server.stop()
    assert [send() for _ in range(10)] == [0] * 10
    (line,) = (line for line in obligations(as_of=TODAY) if line.key.startswith("mail:"))
    assert (line.state, line.count) == (State.BLOCKED, 2)
    smtp_server.start()
    assert send() == 2
    assert states() == [("sent", "none")] * 2


def test_a_server_that_refuses_our_own_address_costs_customers_no_attempt(smtp_server):
    notices_to("a@example.com")
    answer_with(smtp_server, "MAIL", "530 Authentication required")
    send()
    assert (states(), Delivery.objects.get().attempts) == ([("waiting", "none")], 0)


def test_one_retailers_refused_sender_does_not_hold_up_anothers_mail(smtp_server):
    async def refuse_one_sender(server, session, envelope, address, options):
        if address == "refused@example.com":
            return "553 Sender not allowed"
        envelope.mail_from = address
        return "250 OK"

    smtp_server.stop()
    smtp_server.handle_MAIL = refuse_one_sender
    smtp_server.start()
    retailer = Retailer.objects.get(code="datsutanso")
    Letterhead.objects.create(retailer=retailer, sender_email="refused@example.com")
    for plan in ("kiwami", "ci-green-basic", "kiwami"):
        make_notice(plan=Plan.objects.get(code=plan))
    assert send() == 1
    Letterhead.objects.update(sender_email="")
    assert send() == 2


@pytest.mark.parametrize(
    "address", ["gone@example.com", "not an address", "x@example.com\nBcc: y@example.com"]
)
def test_one_bad_address_stops_nobody_else_and_goes_by_post(smtp_server, address):
    smtp_server.refused.add("gone@example.com")
    notices_to("a@example.com", address, "c@example.com")
    assert send() == 2
    assert [message["To"] for message in smtp_server.messages] == ["a@example.com", "c@example.com"]
    assert states() == [("sent", "none"), ("failed", "waiting"), ("sent", "none")]


def test_failed_mail_can_be_sent_to_the_corrected_address_instead_of_by_post(smtp_server):
    smtp_server.refused.add("gone@example.com")
    notices_to("gone@example.com")
    send()
    Customer.objects.update(email="new@example.com")
    assert resend_mail(deliveries=Delivery.objects.all()) == 1
    send()
    assert smtp_server.messages[0]["To"] == "new@example.com"
    assert states() == [("sent", "none")]


def test_a_temporary_refusal_is_retried_after_growing_waits_and_then_given_up(
    smtp_server, time_machine
):
    notices_to("full@example.com")
    replies = answer_with(smtp_server, "RCPT", "452 Mailbox full")
    for _ in range(4):
        send()
    assert (len(replies), states()) == (2, [("waiting", "none")])
    for _ in range(8):
        time_machine.move_to(timezone.now() + timedelta(hours=25))
        send()
    assert (len(replies), states()) == (8, [("failed", "waiting")])


def test_mail_reserved_by_a_dead_worker_goes_once_the_reservation_ends(smtp_server, time_machine):
    notices_to("a@example.com")
    Delivery.objects.update(retry_at=timezone.now() + RESERVATION)
    assert send() == 0
    time_machine.move_to(timezone.now() + RESERVATION + timedelta(seconds=1))
    assert send() == 1


def test_names_and_titles_cannot_add_headers_or_recipients(smtp_server):
    Retailer.objects.update(name='見本", <z@example.com>\r\nBcc: y@example.com')
    make_notice(make_customer(email="a@example.com", name="<b>&商店"), title="件名\nX-Added: 1")
    send()
    (message,) = smtp_server.messages
    assert (message["Bcc"], message["X-Added"]) == (None, None)
    assert [sender.addr_spec for sender in message["From"].addresses] == ["hikaseki@localhost"]
    assert message.get_body().get_content().startswith("<b>&商店 様")


def test_a_long_japanese_name_survives_the_folding_of_headers(smtp_server):
    name = "見本再生可能エネルギー供給株式会社" * 5
    Retailer.objects.update(name=name)
    notices_to("a@example.com")
    assert send() == 1
    (message,) = smtp_server.messages
    assert message["Subject"].strip() == f"【{name}】試験のお知らせ"
    assert message["From"].addresses[0].addr_spec == "hikaseki@localhost"


def test_an_answer_goes_ahead_of_older_mail_to_a_whole_book(mailoutbox):
    make_contract("ishizue", customer=make_customer(email="all@example.com"))
    make_notice(audience=Contract.objects.all(), kind=NoticeKind.PRICE_ANNOUNCEMENT)
    make_notice(make_customer(email="renewal@example.com"), kind=NoticeKind.RENEWAL)
    make_notice(make_customer(email="answer@example.com"), kind=NoticeKind.ANSWER)
    assert send() == 3
    assert [message.to[0].split("@")[0] for message in mailoutbox] == ["answer", "all", "renewal"]


def test_a_task_stops_once_a_later_sweep_has_called_its_own(mailoutbox):
    def new_shift():
        start_shift("notices.mail", chunks=1)
        return WorkerShift.objects.get(task="notices.mail").token

    notices_to("a@example.com")
    earlier, later = new_shift(), new_shift()
    tasks.mail.delay(earlier)
    assert mailoutbox == []
    tasks.mail.delay(later)
    assert len(mailoutbox) == 1
