"""Giving and taking away access to a customer's pages."""

import hashlib
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction

from hikaseki.contracts.models import Customer
from hikaseki.portal.models import Invitation, Membership

_LONGEST_USERNAME = 150


@transaction.atomic
def create_customer_user(*, customer: Customer, email: str, password: str) -> User:
    """A new sign-in, named by its address."""
    email = email.lower()
    fits = len(email) <= _LONGEST_USERNAME and not User.objects.filter(username=email).exists()
    username = email if fits else hashlib.sha256(email.encode()).hexdigest()
    user = User.objects.create_user(username=username, email=email, password=password)
    grant_access(user=user, customer=customer)
    return user


def grant_access(*, user: User, customer: Customer) -> Membership:
    return Membership.objects.get_or_create(user=user, customer=customer, revoked_at=None)[0]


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
