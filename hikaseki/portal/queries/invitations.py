import hashlib
from datetime import date, datetime

from django.contrib.auth.models import User
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Lower

from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.core.search import matching
from hikaseki.core.text import fold
from hikaseki.portal.models import Invitation, Membership
from hikaseki.portal.queries._users import group_id_of

_MOST_AT_ONE_ADDRESS = 5


def hash_of(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def open_invitations(*, now: datetime) -> QuerySet[Invitation]:
    return Invitation.objects.filter(accepted_at=None, revoked_at=None, expires_at__gt=now)


def open_invitation(*, token: str, now: datetime) -> Invitation | None:
    invitations = open_invitations(now=now).select_related("customer")
    return invitations.filter(token_hash=hash_of(token)).first()


def never_invited(*, plan: Plan, as_of: date) -> QuerySet[Customer]:
    """The plan's present and coming customers who have an address, and never had access."""
    invited = Exists(Invitation.objects.filter(customer=OuterRef("pk")))
    return _never_members(plan=plan, as_of=as_of).exclude(email="").filter(~invited)


def _awaiting_invitation(*, plan: Plan, as_of: date, now: datetime) -> QuerySet[Customer]:
    """Those never invited, and those whose link expired. One that staff revoked stays out."""
    to_address = Invitation.objects.filter(customer=OuterRef("pk"), email=Lower(OuterRef("email")))
    later = Invitation.objects.filter(
        customer=OuterRef("customer"), email=OuterRef("email"), pk__gt=OuterRef("pk")
    )
    settled = to_address.filter(Q(revoked_at__isnull=False) | Q(expires_at__gt=now), ~Exists(later))
    # A user of the whole group has, or had, rights that an invitation would overrule.
    of_group = Membership.objects.filter(
        group=OuterRef("portal_profile__group"), user__email__iexact=OuterRef("email")
    )
    addressed = _never_members(plan=plan, as_of=as_of).exclude(email="")
    return addressed.filter(~Exists(settled), ~Exists(of_group))


def _never_members(*, plan: Plan, as_of: date) -> QuerySet[Customer]:
    own = {"customer": OuterRef("pk")}
    return Customer.objects.filter(
        Exists(
            Contract.objects.filter(plan=plan, is_void=False, **own).exclude(last_day__lt=as_of)
        ),
        ~Exists(Membership.objects.filter(**own)),
    )


def user_with_address(email: str) -> User | None:
    return User.objects.filter(email__iexact=email).order_by("-is_staff", "pk").first()


def _customers_known_as(term: str) -> list[Customer]:
    """By the whole of a customer number, or of the address on file."""
    term = fold(term)
    if "@" not in term:
        return list(Customer.objects.filter(number__in={term, term.upper()}))
    found = matching(Customer.objects.all(), ["name_key"], term).filter(email__iexact=term)
    return list(found.order_by("-pk")[:_MOST_AT_ONE_ADDRESS])


def _is_shut_out(customer: Customer, email: str) -> bool:
    """Whether the last word on this address was to revoke its invitation or its access."""
    latest = customer.invitations.filter(email=email).order_by("pk").last()
    if latest and not latest.accepted_at:
        return latest.revoked_at is not None
    reached = Q(customer=customer)
    if group_id := group_id_of(customer):
        reached |= Q(group=group_id)
    return Membership.objects.filter(reached, user__email__iexact=email).exists()
