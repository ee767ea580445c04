"""The mail that announces a notice."""

from email.headerregistry import Address
from email.utils import parseaddr

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.validators import validate_email
from django.template.loader import render_to_string

from hikaseki.notices.models import Delivery, Letterhead, Notice
from hikaseki.notices.rules.addressing import with_honorific

LARGEST_ATTACHMENT = 5_000_000


def announcement(*, delivery: Delivery, notice: Notice, letterhead: Letterhead) -> EmailMessage:
    """Raises ValidationError if the customer's address is not exactly one address."""
    validate_email(delivery.customer.email)
    sender = letterhead.sender_email or parseaddr(settings.DEFAULT_FROM_EMAIL)[1]
    mailbox, _at, domain = sender.rpartition("@")
    pdf = _pdf(notice) if letterhead.attaches_pdf and not notice.is_public else None
    title, mark = notice.content["title"], notice.content["mark"]
    body = {
        "addressee": with_honorific(delivery.customer.name),
        "letterhead": letterhead,
        "notice": notice,
        "title": title,
        "summary": _summary(notice) if notice.is_public else [],
        "is_attached": pdf is not None,
        "portal_url": f"{settings.HIKASEKI_BASE_URL}/portal/notices/{notice.number}/",
        "public_url": f"{settings.HIKASEKI_BASE_URL}/plans/{notice.plan.code}/",
    }
    message = EmailMessage(
        subject=_one_line(f"{mark and f'【{mark}】'}【{letterhead}】{title}"),
        body=render_to_string("notices/mail.txt", body),
        from_email=str(Address(_one_line(str(letterhead)), mailbox, domain)),
        to=[delivery.customer.email],
        reply_to=[letterhead.email] if letterhead.email else [],
        headers={
            # A repeat after a crash has the same ID, by which mail systems can drop it.
            "Message-ID": f"<{notice.number}.{notice.sha256[:12]}.{delivery.pk}"
            f".{delivery.attempts}@{domain.encode('idna').decode()}>",
            "Auto-Submitted": "auto-generated",
        },
    )
    if pdf is not None:
        message.attach(f"{notice.number}.pdf", pdf, "application/pdf")
    return message


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _pdf(notice: Notice) -> bytes | None:
    with notice.file.storage.open(notice.file.name) as file:
        pdf = file.read(LARGEST_ATTACHMENT + 1)
    return pdf if len(pdf) <= LARGEST_ATTACHMENT else None


def _summary(notice: Notice) -> list[list[str]]:
    """A public notice may go to a million people, so its facts travel instead of its PDF."""
    boxes = [block for block in notice.content["blocks"] if block["type"] == "key_values"]
    return [pair for box in boxes for pair in box["pairs"]]
