"""The mail that announces a notice."""

import secrets
from collections.abc import Callable
from email.headerregistry import Address
from email.utils import parseaddr

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.validators import validate_email
from django.template.loader import render_to_string

from hikaseki.notices.models import Delivery, Letterhead, Notice, Resending
from hikaseki.notices.rules.addressing import with_honorific

LARGEST_ATTACHMENT = 5_000_000


def letterhead_mail(*, letterhead: Letterhead, to: str, title: str, body: str) -> EmailMessage:
    """A mail in a retailer's name. Raises ValidationError unless `to` is exactly one address."""
    return _envelope(letterhead, title)(to, body)


def announcement(*, delivery: Delivery, notice: Notice, letterhead: Letterhead) -> EmailMessage:
    resends = delivery.resendings.filter(means=Resending.Means.MAIL).count()
    return _announcer(notice, letterhead)(delivery, resends)


def _announcer(notice: Notice, letterhead: Letterhead) -> Callable[[Delivery, int], EmailMessage]:
    """Writes once what a notice's mails share. It is then told how often staff have resent one."""
    pdf = _pdf(notice) if letterhead.attaches_pdf and not notice.is_public else None
    title = notice.content["title"]
    addressee = secrets.token_hex()
    facts = {
        "addressee": addressee,
        "letterhead": letterhead,
        "notice": notice,
        "title": title,
        "summary": _summary(notice) if notice.is_public else [],
        "is_attached": pdf is not None,
        "portal_url": f"{settings.HIKASEKI_BASE_URL}/portal/notices/{notice.number}/",
        "public_url": f"{settings.HIKASEKI_BASE_URL}/plans/{notice.plan.code}/",
    }
    body = render_to_string("notices/mail.txt", facts)
    envelope, domain = _envelope(letterhead, title), _sender(letterhead)[1]

    def mail_for(delivery: Delivery, resends: int) -> EmailMessage:
        customer = delivery.customer
        message = envelope(customer.email, body.replace(addressee, with_honorific(customer.name)))
        # Every try has the same ID, by which mail systems drop a repeat. A resend must arrive.
        sending = f"r{resends}" if resends else "0"
        identity = f"{notice.number}.{notice.sha256[:12]}.{delivery.pk}.{sending}"
        message.extra_headers["Message-ID"] = f"<{identity}@{domain}>"
        if pdf is not None:
            message.attach(f"{notice.number}.pdf", pdf, "application/pdf")
        return message

    return mail_for


def _envelope(letterhead: Letterhead, title: str) -> Callable[[str, str], EmailMessage]:
    mark = "【見本】" if letterhead.retailer.is_sample else ""
    subject = _one_line(f"{mark}【{letterhead}】{title}")
    sender = str(Address(_one_line(str(letterhead)), *_sender(letterhead)))
    reply_to = [letterhead.email] if letterhead.email else []

    def mail_to(address: str, body: str) -> EmailMessage:
        validate_email(address)
        headers = {"Auto-Submitted": "auto-generated"}
        return EmailMessage(subject, body, sender, [address], reply_to=reply_to, headers=headers)

    return mail_to


def _sender(letterhead: Letterhead) -> tuple[str, str]:
    address = letterhead.sender_email or parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
    mailbox, _at, domain = address.rpartition("@")
    return mailbox, domain.encode("idna").decode()


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _pdf(notice: Notice) -> bytes | None:
    with notice.file.storage.open(notice.file.name) as file:
        pdf = file.read(LARGEST_ATTACHMENT + 1)
    return pdf if len(pdf) <= LARGEST_ATTACHMENT else None


def _summary(notice: Notice) -> list[list[str]]:
    """A public notice's facts, which travel instead of its PDF: it may go to a million people."""
    boxes = [block for block in notice.content["blocks"] if block["type"] == "key_values"]
    return [pair for box in boxes for pair in box["pairs"]]
