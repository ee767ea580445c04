"""The mail that announces a notice."""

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
    validate_email(to)
    mailbox, domain = _sender(letterhead)
    mark = "【見本】" if letterhead.retailer.is_sample else ""
    return EmailMessage(
        subject=_one_line(f"{mark}【{letterhead}】{title}"),
        body=body,
        from_email=str(Address(_one_line(str(letterhead)), mailbox, domain)),
        to=[to],
        reply_to=[letterhead.email] if letterhead.email else [],
        headers={"Auto-Submitted": "auto-generated"},
    )


def announcement(
    *, delivery: Delivery, notice: Notice, letterhead: Letterhead, resends: int | None = None
) -> EmailMessage:
    """`resends` is how often staff have had it mailed again, if the caller has counted."""
    pdf = _pdf(notice) if letterhead.attaches_pdf and not notice.is_public else None
    title = notice.content["title"]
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
    message = letterhead_mail(
        letterhead=letterhead,
        to=delivery.customer.email,
        title=title,
        body=render_to_string("notices/mail.txt", body),
    )
    if resends is None:
        resends = delivery.resendings.filter(means=Resending.Means.MAIL).count()
    # Every try has the same ID, by which mail systems drop a repeat. Staff's resend must arrive.
    sending = f"r{resends}" if resends else "0"
    identity = f"{notice.number}.{notice.sha256[:12]}.{delivery.pk}.{sending}"
    message.extra_headers["Message-ID"] = f"<{identity}@{_sender(letterhead)[1]}>"
    if pdf is not None:
        message.attach(f"{notice.number}.pdf", pdf, "application/pdf")
    return message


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
