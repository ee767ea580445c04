"""The portal's mail to a customer's people. It is Japanese in every language."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.template.loader import render_to_string
from django.utils import translation

from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core._mail.queue import queue_mail
from hikaseki.notices.mail import letterhead_mail
from hikaseki.notices.models import Letterhead
from hikaseki.notices.rules.addressing import with_honorific
from hikaseki.portal.queries.notices import letterhead_of


def letterhead_for(retailer: Retailer | None) -> Letterhead:
    if retailer is None:
        return Letterhead(retailer=Retailer(name=settings.HIKASEKI_SITE_NAME))
    return letterhead_of(retailer.pk)


def portal_mail(
    template: str, *, letterhead: Letterhead, customer: Customer, to: str, title: str, **facts: Any
) -> EmailMessage:
    frame = {
        "letterhead": letterhead,
        "addressee": with_honorific(customer.name),
        "number": customer.number,
        "site": settings.HIKASEKI_BASE_URL,
    }
    with translation.override("ja"):
        body = render_to_string(f"portal/mail/{template}.txt", frame | facts)
    return letterhead_mail(letterhead=letterhead, to=to, title=title, body=body)


def tell(template: str, *, addresses: list[str], is_bulk: bool = False, **mail: Any) -> None:
    """Queues it once for each address. A malformed one must not undo what the mail reports."""
    for address in dict.fromkeys(address.lower() for address in addresses if address):
        with suppress(ValidationError):
            message = portal_mail(template, to=address, **mail)
            queue_mail(message, about=f"{template}:{mail['customer'].pk}", is_bulk=is_bulk)
