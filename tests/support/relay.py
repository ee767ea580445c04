"""Makes the loopback SMTP server refuse and dawdle as real relays do, and fills the outbox."""

import asyncio
import threading

from hikaseki.contracts.models import Contract, Customer
from hikaseki.notices.models import Delivery
from hikaseki.notices.operations.outbox import send_due_mail
from tests.support.book import day
from tests.support.notices import make_notice


def send():
    return send_due_mail(as_of=day("2026-07-01"))


def announce_to(count, name="c", **fields):
    """One shared notice, waiting to go to c0@example.com and so on."""
    audience = Contract.objects.none()
    notice = make_notice(audience=audience, subject=name, is_public=True, **fields)
    customers = Customer.objects.bulk_create(
        Customer(number=f"{name}{n}", name="見本", email=f"{name}{n}@example.com")
        for n in range(count)
    )
    waiting = {"added_on": notice.issued_on, "mail_status": "waiting", "post_status": "none"}
    Delivery.objects.bulk_create(Delivery(notice=notice, customer=c, **waiting) for c in customers)


def outcomes():
    return list(
        Delivery.objects.order_by("pk").values_list("mail_status", "post_status", "attempts")
    )


class Script:
    """Answers one command by `reply(address, session)`; None lets the server accept it.

    While `holds(address)` and until `release`, the answer is kept back, though the mail is taken.
    """

    def __init__(self, server, command, reply=lambda address, session: None):
        self.reply, self.holds = reply, lambda address: False
        self.asked, self.held = [], []
        self._released = threading.Event()
        self.release = self._released.set
        accept = getattr(server, f"handle_{command}")

        async def handle(smtp, session, envelope, *more):
            address = more[0] if more else envelope.rcpt_tos[0]
            self.asked.append(address)
            answer = self.reply(address, session) or await accept(smtp, session, envelope, *more)
            if self.holds(address):
                self.held.append(address)
                while not self._released.is_set():
                    await asyncio.sleep(0.01)
            return answer

        server.stop()
        setattr(server, f"handle_{command}", handle)
        server.start()

    def relent(self):
        self.reply = lambda address, session: None
