"""Whose pages a user may see, and in whose name they appear. Every portal query starts here."""

from collections import defaultdict
from dataclasses import dataclass

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import QuerySet

from hikaseki.contracts.models import Contract, Customer, Plan, Retailer


@dataclass(frozen=True)
class CustomerAccount:
    """One customer's dealings with one retailer. The retailer is None until it has a contract."""

    customer: Customer
    retailer: Retailer | None
    plans: list[Plan]
    # The same customer's plans with other retailers of this installation.
    other_plans: list[Plan]

    @property
    def key(self) -> str:
        return f"{self.customer.pk}-{self.retailer.pk if self.retailer else 0}"

    @property
    def contracts(self) -> QuerySet[Contract]:
        # Excluding leaves the planner no index to prefer over the customer's.
        return Contract.objects.filter(customer=self.customer).exclude(plan__in=self.other_plans)


def accounts_of(user: User | AnonymousUser) -> list[CustomerAccount]:
    if not user.is_authenticated:
        return []
    customers = Customer.objects.filter(
        memberships__user=user.pk, memberships__revoked_at__isnull=True
    )
    return _accounts(list(customers.order_by("number")))


def retailer_of(customer: Customer) -> Retailer | None:
    return _accounts([customer])[0].retailer


def retailer_of_user(user: User | AnonymousUser) -> Retailer | None:
    return next((account.retailer for account in accounts_of(user)), None)


def _accounts(customers: list[Customer]) -> list[CustomerAccount]:
    if not customers:
        return []
    plans = Plan.objects.select_related("retailer").in_bulk()
    pairs = Contract.objects.filter(customer__in=customers).values_list("customer", "plan")
    plans_of = defaultdict(list)
    for customer_id, plan_id in sorted(pairs.distinct()):
        plans_of[customer_id].append(plans[plan_id])

    accounts = []
    for customer in customers:
        held = plans_of[customer.pk]
        retailers: list[Retailer | None] = list(dict.fromkeys(plan.retailer for plan in held))
        for retailer in retailers or [None]:
            own = [plan for plan in held if plan.retailer == retailer]
            others = [plan for plan in held if plan.retailer != retailer]
            accounts.append(CustomerAccount(customer, retailer, own, others))
    return accounts


Account = CustomerAccount  # Its released name.
