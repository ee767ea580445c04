"""Inviting a customer's people by mail, and their accepting."""

import secrets
from datetime import date, datetime, timedelta

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Customer, Plan
from hikaseki.core import clock, formats
from hikaseki.core._mail.queue import Courier, queue_mail, withdraw_mail
from hikaseki.core._scoping import changeable
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.progress import Progress
from hikaseki.notices.operations.outbox import send_due_mail
from hikaseki.portal.models import CustomerGroup, Invitation, PortalRole, RegistrationCode
from hikaseki.portal.operations._mail import letterhead_for, portal_mail
from hikaseki.portal.operations.access import create_customer_user, grant_access
from hikaseki.portal.queries._users import has_administrator
from hikaseki.portal.queries.access import retailer_of
from hikaseki.portal.queries.invitations import (
    _awaiting_invitation,
    hash_of,
    open_invitations,
    user_with_address,
)

LINK_LIFE = timedelta(days=7)
_CHUNK = 500
_BULK_COURIER = Courier(lambda: send_due_mail(as_of=clock.today()))


@transaction.atomic
def invite(
    *,
    customer: Customer,
    email: str,
    now: datetime,
    user: User | None = None,
    is_bulk: bool = False,
    role: str = "",
    group: CustomerGroup | None = None,
) -> Invitation:
    """Mails a new link, which replaces any earlier one to that address for that customer.

    With no role, the address on file becomes the administrator if there is none.
    """
    email = email.strip().lower()
    _check_invitable(customer, email)
    _revoke(open_invitations(now=now).filter(customer=customer, email=email), now)
    if not role:
        leads = email == customer.email.lower() and not has_administrator(customer)
        role = PortalRole.ADMINISTRATOR if leads else PortalRole.MEMBER
    token = secrets.token_urlsafe(32)
    invitation = Invitation(
        customer=customer,
        email=email,
        role=role,
        group=group,
        token_hash=hash_of(token),
        invited_at=now,
        invited_by=user,
        expires_at=now + LINK_LIFE,
    )
    invitation.clean_fields(exclude=["invited_by", "accepted_at", "revoked_at"])
    invitation.save()
    queue_mail(
        _mail(invitation, token),
        about=_about(invitation.pk),
        expires_at=invitation.expires_at,
        is_bulk=is_bulk,
    )
    return invitation


def invite_plan(
    *, plan: Plan, as_of: date, user: User | None, progress: Progress
) -> tuple[int, int]:
    """Invites the customers who have no working link. Counts them, and the addresses refused."""
    waiting = _awaiting_invitation(plan=plan, as_of=as_of, now=timezone.now()).order_by("pk")
    # The portal opens all of a customer's contracts, another retailer's too.
    waiting = changeable(waiting, user)
    total, invited, refused, last = waiting.count(), 0, 0, 0
    while customers := list(waiting.filter(pk__gt=last)[:_CHUNK]):
        earlier = Invitation.objects.filter(customer__in=customers).order_by("pk")
        roles = {row[:2]: row[2] for row in earlier.values_list("customer", "email", "role")}
        for customer in customers:
            try:
                # The time of each, since a large plan takes long.
                invite(
                    customer=customer,
                    email=customer.email,
                    now=timezone.now(),
                    user=user,
                    is_bulk=True,
                    role=roles.get((customer.pk, customer.email.lower()), ""),
                )
                invited += 1
            except ValidationError:
                refused += 1
            progress(invited + refused, total)
        last = customers[-1].pk
    _BULK_COURIER.call()
    return invited, refused


def revoke_invitation(*, invitation: Invitation, now: datetime) -> None:
    if not _revoke(open_invitations(now=now).filter(pk=invitation.pk), now):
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
        known = create_customer_user(
            customer=invitation.customer, email=invitation.email, password=password
        )
    elif known is None or known != user or known.is_staff:
        raise Refusal(_("Sign in with the invited address first."))
    membership = grant_access(user=known, customer=invitation.customer)
    membership.role, membership.group = invitation.role, invitation.group
    membership.save(update_fields=["role", "group"])
    if invitation.code_id:
        RegistrationCode.objects.filter(pk=invitation.code_id).update(used_at=now)
    return known


def _revoke(invitations: QuerySet[Invitation], now: datetime) -> int:
    withdraw_mail(about=[_about(pk) for pk in invitations.values_list("pk", flat=True)])
    return invitations.update(revoked_at=now)


def _about(invitation_id: int) -> str:
    return f"invitation:{invitation_id}"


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
    expiry = timezone.localtime(invitation.expires_at)
    return portal_mail(
        "invitation",
        letterhead=letterhead_for(retailer_of(invitation.customer)),
        customer=invitation.customer,
        to=invitation.email,
        title="お客さまポータルご登録のご案内",
        link=reverse("portal:invitation", args=[token]),
        expiry=f"{formats.japanese_date(expiry)} {expiry:%H:%M}",
    )
