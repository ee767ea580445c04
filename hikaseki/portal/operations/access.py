"""Giving and taking away access to a customer's pages."""

import hashlib
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from hikaseki.contracts.models import Customer
from hikaseki.portal.models import CustomerGroup, Invitation, Membership, PortalRole
from hikaseki.portal.queries.access import accounts_of

_LONGEST_USERNAME = 150


@transaction.atomic
def create_customer_user(
    *, customer: Customer, email: str, password: str, role: str = PortalRole.MEMBER
) -> User:
    """A new sign-in, named by its address."""
    email = email.lower()
    fits = len(email) <= _LONGEST_USERNAME and not User.objects.filter(username=email).exists()
    username = email if fits else hashlib.sha256(email.encode()).hexdigest()
    user = User.objects.create_user(username=username, email=email, password=password)
    grant_access(user=user, customer=customer, role=role)
    return user


def grant_access(*, user: User, customer: Customer, role: str = PortalRole.MEMBER) -> Membership:
    live = {"user": user, "customer": customer, "revoked_at": None}
    return Membership.objects.get_or_create(defaults={"role": role}, **live)[0]


@transaction.atomic
def _set_rights(
    *,
    membership: Membership,
    role: str,
    group: CustomerGroup | None,
    gets_notices: bool,
    now: datetime,
) -> None:
    since = membership.notices_since or timezone.localdate(now)
    membership.role, membership.group = role, group
    membership.notices_since = since if gets_notices else None
    membership.save(update_fields=["role", "group", "notices_since"])
    _revoke_invitations_by(membership.user, now)


def _revoke_invitations_by(user: User, now: datetime) -> None:
    """Those that the user could no longer send, which would otherwise be a way back in."""
    accounts = [account for account in accounts_of(user) if account.is_administrator]
    groups = [each.group for each in accounts if each.administers_group]
    allowed = Q(customer__in=[each.customer for each in accounts]) & (
        Q(group=None) | Q(group__in=groups)
    )
    if not user.is_staff:
        sent = Invitation.objects.filter(invited_by=user, accepted_at=None, revoked_at=None)
        sent.exclude(allowed).update(revoked_at=now)


@transaction.atomic
def revoke_access(*, membership: Membership, now: datetime, user: User | None = None) -> None:
    """Ends a user's access from the next request on, and any unused link to that address."""
    Membership.objects.filter(pk=membership.pk, revoked_at=None).update(
        revoked_at=now, revoked_by=user
    )
    Invitation.objects.filter(
        customer=membership.customer_id,
        email=membership.user.email.lower(),
        accepted_at=None,
        revoked_at=None,
    ).update(revoked_at=now)
    _revoke_invitations_by(membership.user, now)
