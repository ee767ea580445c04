"""Inviting a customer's people by mail, and their accepting."""

import secrets
from datetime import date, datetime, timedelta
from smtplib import SMTPRecipientsRefused

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Customer, Plan, Retailer
from hikaseki.core import formats
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.progress import Progress
from hikaseki.notices.mail import letterhead_mail
from hikaseki.notices.models import Letterhead
from hikaseki.notices.rules.addressing import with_honorific
from hikaseki.portal.models import Invitation
from hikaseki.portal.operations.access import create_customer_user, grant_access
from hikaseki.portal.queries.access import retailer_of
from hikaseki.portal.queries.invitations import (
    hash_of,
    never_invited,
    open_invitations,
    user_with_address,
)
from hikaseki.portal.queries.notices import letterhead_of

LINK_LIFE = timedelta(days=7)
_CHUNK = 500


@transaction.atomic
def invite(
    *, customer: Customer, email: str, now: datetime, user: User | None = None
) -> Invitation:
    """Mails a new link, which replaces any earlier one to that address for that customer.

    It is sent at once, not through the outbox, which would have to store the link.
    """
    email = email.strip().lower()
    _check_invitable(customer, email)
    open_invitations(now=now).filter(customer=customer, email=email).update(revoked_at=now)
    token = secrets.token_urlsafe(32)
    invitation = Invitation(
        customer=customer,
        email=email,
        token_hash=hash_of(token),
        invited_at=now,
        invited_by=user,
        expires_at=now + LINK_LIFE,
    )
    invitation.clean_fields(exclude=["invited_by", "accepted_at", "revoked_at"])
    invitation.save()
    try:
        _mail(invitation, token).send()
    except SMTPRecipientsRefused as error:
        raise ValidationError({"email": _("The mail server refused this address.")}) from error
    except OSError as error:
        raise Refusal(
            _("The invitation could not be mailed, and was not saved: %(error)s") % {"error": error}
        ) from error
    return invitation


def invite_plan(
    *, plan: Plan, as_of: date, user: User | None, progress: Progress
) -> tuple[int, int]:
    """Invites the customers never invited yet. Counts them, and the addresses refused."""
    waiting = never_invited(plan=plan, as_of=as_of).order_by("pk")
    total, invited, refused, last = waiting.count(), 0, 0, 0
    while customers := list(waiting.filter(pk__gt=last)[:_CHUNK]):
        for customer in customers:
            try:
                # The time of each mail, since a large plan takes hours.
                invite(customer=customer, email=customer.email, now=timezone.now(), user=user)
                invited += 1
            except ValidationError:
                refused += 1
            progress(invited + refused, total)
        last = customers[-1].pk
    return invited, refused


def revoke_invitation(*, invitation: Invitation, now: datetime) -> None:
    if not open_invitations(now=now).filter(pk=invitation.pk).update(revoked_at=now):
        raise Refusal(_no_longer_valid())


@transaction.atomic
def accept_invitation(
    *, invitation: Invitation, now: datetime, password: str = "", user: User | None = None
) -> User:
    """Grants the access. A new address chooses a password; a known one must be signed in."""
    # Two invitations to one new address must not make two users.
    lock(Lock.PORTAL_USERS)
    if not open_invitations(now=now).filter(pk=invitation.pk).update(accepted_at=now):
        raise Refusal(_no_longer_valid())
    known = user_with_address(invitation.email)
    if known is None and password:
        return create_customer_user(
            customer=invitation.customer, email=invitation.email, password=password
        )
    if known is None or known != user or known.is_staff:
        raise Refusal(_("Sign in with the invited address first."))
    grant_access(user=known, customer=invitation.customer)
    return known


def _no_longer_valid() -> str:
    return _("This invitation has been used, revoked or has expired.")


def _check_invitable(customer: Customer, email: str) -> None:
    known = user_with_address(email)
    if known is None:
        return
    if known.is_staff:
        problem = _("A staff member's address cannot be invited to act for a customer.")
    elif not known.is_active:
        problem = _("The user with this address is inactive.")
    elif known.memberships.filter(customer=customer, revoked_at=None).exists():
        problem = _("This address can already see this customer's pages.")
    else:
        return
    raise ValidationError({"email": problem})


def _mail(invitation: Invitation, token: str) -> EmailMessage:
    retailer = retailer_of(invitation.customer)
    if retailer is None:
        letterhead = Letterhead(retailer=Retailer(name=settings.HIKASEKI_SITE_NAME))
    else:
        letterhead = letterhead_of(retailer.pk)
    expiry = timezone.localtime(invitation.expires_at)
    context = {
        "letterhead": letterhead,
        "addressee": with_honorific(invitation.customer.name),
        "number": invitation.customer.number,
        "link": settings.HIKASEKI_BASE_URL + reverse("portal:invitation", args=[token]),
        "expiry": f"{formats.japanese_date(expiry)} {expiry:%H:%M}",
    }
    return letterhead_mail(
        letterhead=letterhead,
        to=invitation.email,
        title="お客さまポータルご登録のご案内",
        body=render_to_string("portal/mail/invitation.txt", context),
    )
