"""Whose pages a user may see, and in whose name they appear."""

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import F

from hikaseki.contracts.models import Contract, Customer, Retailer


def customers_of(user: User | AnonymousUser) -> list[Customer]:
    if not user.is_authenticated:
        return []
    return list(
        Customer.objects.filter(
            memberships__user=user.pk, memberships__revoked_at__isnull=True
        ).order_by("number")
    )


def retailer_of(customer: Customer) -> Retailer | None:
    """That of the contract that runs longest, should the customer buy from several."""
    contract = (
        Contract.objects.filter(customer=customer)
        .select_related("plan__retailer")
        .order_by(F("last_day").desc(nulls_first=True), "first_day", "number")
        .first()
    )
    return contract.plan.retailer if contract else None


def retailer_of_user(user: User | AnonymousUser) -> Retailer | None:
    customers = customers_of(user)
    return retailer_of(customers[0]) if customers else None
