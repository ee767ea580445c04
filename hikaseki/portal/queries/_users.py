"""Who acts for a customer, and who has been invited to."""

from datetime import datetime

from django.db.models import F, Q, QuerySet

from hikaseki.contracts.models import Customer
from hikaseki.portal.models import Invitation, Membership, PortalProfile, PortalRole

# A membership reaches its group only while its own customer is in that group.
REACHES_GROUP = Q(group=F("customer__portal_profile__group"))


def group_id_of(customer: Customer) -> int | None:
    return PortalProfile.objects.filter(customer=customer).values_list("group", flat=True).first()


def members_of(customer: Customer) -> QuerySet[Membership]:
    """The customer's own live memberships, and those that reach it through its group."""
    reaching = Q(customer=customer)
    if group_id := group_id_of(customer):
        of_group = Membership.objects.filter(REACHES_GROUP, group=group_id)
        reaching |= Q(pk__in=list(of_group.values_list("pk", flat=True)))
    live = Membership.objects.filter(reaching, revoked_at=None, user__is_active=True)
    return live.select_related("user", "customer").order_by("user__email", "pk")


def has_administrator(customer: Customer) -> bool:
    return members_of(customer).filter(role=PortalRole.ADMINISTRATOR).exists()


def invited_to(customer: Customer, *, now: datetime) -> list[Invitation]:
    """Each address's latest invitation, if it is open or has expired."""
    latest = {each.email: each for each in customer.invitations.order_by("pk")}
    unused = (Invitation.Status.OPEN, Invitation.Status.EXPIRED)
    return [each for each in latest.values() if each.status_at(now) in unused]
