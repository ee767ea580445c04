"""Whose pages a user may see, and in whose name they appear. Every portal query starts here."""

from collections import defaultdict
from dataclasses import dataclass, replace

from django.contrib.auth.models import AnonymousUser, User
from django.db.models import QuerySet

from hikaseki.contracts.models import Contract, Customer, Plan, Retailer
from hikaseki.contracts.rules.vocabulary import Voltage
from hikaseki.matching.queries._scored import HAS_HALF_HOURS
from hikaseki.notices.rules.addressing import with_honorific
from hikaseki.portal.models import CustomerGroup, Membership, PortalProfile, PortalRole


@dataclass(frozen=True)
class CustomerAccount:
    """One customer's dealings with one retailer. The retailer is None until it has a contract."""

    customer: Customer
    retailer: Retailer | None
    plans: list[Plan]
    # The same customer's plans with other retailers of this installation.
    other_plans: list[Plan]
    role: str = PortalRole.MEMBER
    group: CustomerGroup | None = None
    # Whether the user is an administrator of every customer in that group.
    administers_group: bool = False
    is_household: bool = False
    has_half_hours: bool = False

    @property
    def may_request(self) -> bool:
        return self.role != PortalRole.READ_ONLY

    @property
    def is_administrator(self) -> bool:
        return self.role == PortalRole.ADMINISTRATOR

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
    live = Membership.objects.filter(user=user.pk, revoked_at=None)
    customers, own_roles, group_roles = set(), {}, defaultdict(list)
    for membership in live.select_related("customer__portal_profile__group"):
        customers.add(membership.customer)
        own_roles[membership.customer_id] = membership.role
        if membership.group_id and membership.group_id == _profile(membership.customer).group_id:
            group_roles[membership.group_id].append(membership.role)
    if group_roles:
        grouped = Customer.objects.filter(portal_profile__group__in=list(group_roles))
        customers |= set(grouped.select_related("portal_profile__group"))

    accounts = []
    for account in _accounts(sorted(customers, key=lambda customer: customer.number)):
        profile = _profile(account.customer)
        through_group = group_roles.get(profile.group_id or 0, [])
        roles = [own_roles.get(account.customer.pk, PortalRole.READ_ONLY), *through_group]
        looks_like_household = account.is_household and not profile.group
        accounts.append(
            replace(
                account,
                role=max(roles, key=PortalRole.values.index),
                group=profile.group,
                administers_group=PortalRole.ADMINISTRATOR in through_group,
                is_household=profile.pages == PortalProfile.Pages.HOUSEHOLD
                if profile.pages
                else looks_like_household,
            )
        )
    # The user's own customers come before the rest of their groups.
    return sorted(accounts, key=lambda account: account.customer.pk not in own_roles)


def _profile(customer: Customer) -> PortalProfile:
    return getattr(customer, "portal_profile", None) or PortalProfile()


def retailer_of(customer: Customer) -> Retailer | None:
    return _accounts([customer])[0].retailer


def retailer_of_user(user: User | AnonymousUser) -> Retailer | None:
    return next((account.retailer for account in accounts_of(user)), None)


def _accounts(customers: list[Customer]) -> list[CustomerAccount]:
    if not customers:
        return []
    plans = Plan.objects.select_related("retailer").in_bulk()
    contracts = Contract.objects.filter(customer__in=customers)
    rows = list(
        contracts.values_list("customer", "plan", "site__voltage", HAS_HALF_HOURS).distinct()
    )
    businesses = {row[0] for row in rows if row[2] != Voltage.LOW}
    with_half_hours = {row[:2] for row in rows if row[3]}
    plans_of = defaultdict(list)
    for customer_id, plan_id in sorted({row[:2] for row in rows}):
        plans_of[customer_id].append(plans[plan_id])

    accounts = []
    for customer in customers:
        held = plans_of[customer.pk]
        is_business = customer.pk in businesses or with_honorific(customer.name).endswith("御中")
        retailers: list[Retailer | None] = list(dict.fromkeys(plan.retailer for plan in held))
        for retailer in retailers or [None]:
            own = [plan for plan in held if plan.retailer == retailer]
            others = [plan for plan in held if plan.retailer != retailer]
            accounts.append(
                CustomerAccount(
                    customer,
                    retailer,
                    own,
                    others,
                    is_household=not is_business,
                    has_half_hours=any((customer.pk, plan.pk) in with_half_hours for plan in own),
                )
            )
    return accounts


Account = CustomerAccount  # Its released name.
