import hashlib
from datetime import date, datetime

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, QuerySet

from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.portal.models import Invitation, Membership


def hash_of(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def open_invitations(*, now: datetime) -> QuerySet[Invitation]:
    return Invitation.objects.filter(accepted_at=None, revoked_at=None, expires_at__gt=now)


def open_invitation(*, token: str, now: datetime) -> Invitation | None:
    invitations = open_invitations(now=now).select_related("customer")
    return invitations.filter(token_hash=hash_of(token)).first()


def never_invited(*, plan: Plan, as_of: date) -> QuerySet[Customer]:
    """The plan's present and coming customers who have an address, and never had access."""
    own = {"customer": OuterRef("pk")}
    return Customer.objects.exclude(email="").filter(
        Exists(
            Contract.objects.filter(plan=plan, is_void=False, **own).exclude(last_day__lt=as_of)
        ),
        ~Exists(Invitation.objects.filter(**own)),
        ~Exists(Membership.objects.filter(**own)),
    )


def user_with_address(email: str) -> User | None:
    return User.objects.filter(email__iexact=email).order_by("-is_staff", "pk").first()
