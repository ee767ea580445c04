"""What a company's administrator may do about its users.

Each step reads the administrator's rights again under the lock, so two who remove each other at
once cannot both succeed.
"""

from datetime import date, datetime

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Customer
from hikaseki.core._journal import changing
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.portal.models import Invitation, Membership, PortalRole
from hikaseki.portal.operations._mail import letterhead_for, tell
from hikaseki.portal.operations.access import _set_rights, revoke_access
from hikaseki.portal.operations.invitations import _revoke, invite
from hikaseki.portal.queries._users import REACHES_GROUP, has_administrator, members_of
from hikaseki.portal.queries.access import CustomerAccount, accounts_of


def may_manage(account: CustomerAccount, record: Membership | Invitation) -> bool:
    """What reaches a whole group is for that group's administrators alone."""
    if not account.is_administrator:
        return False
    if account.group and record.group_id == account.group.pk:
        return account.administers_group
    return record.customer_id == account.customer.pk


@transaction.atomic
def add_user(
    *, customer: Customer, email: str, role: str, whole_group: bool, now: datetime, user: User
) -> None:
    account = _administered(customer, user, whole_group=whole_group)
    earlier = customer.invitations.filter(
        email=email.lower(), accepted_at=None, revoked_at=None, expires_at__gt=now
    )
    if not all(may_manage(account, each) for each in earlier):
        raise Refusal(_("This address has already been invited for the whole group."))
    if members_of(customer).filter(user__email__iexact=email, customer=customer).exists():
        raise Refusal(_("This address can already see this customer's pages."))
    group = account.group if whole_group else None
    try:
        invite(customer=customer, email=email, now=now, user=user, role=role, group=group)
    except ValidationError:
        # The reason would tell a customer whose address it is.
        raise Refusal(_("This address cannot be invited. Please contact us.")) from None


@transaction.atomic
def cancel_invitation(*, invitation: Invitation, now: datetime, user: User) -> None:
    if not may_manage(_administered(invitation.customer, user), invitation):
        raise PermissionDenied
    _revoke(Invitation.objects.filter(pk=invitation.pk, accepted_at=None), now)


@transaction.atomic
def change_user(
    *,
    membership: Membership,
    role: str,
    whole_group: bool,
    gets_notices: bool,
    now: datetime,
    user: User,
) -> None:
    account = _managing(membership, user, whole_group=whole_group)
    administered, reached = _administered_through(membership), _reach(membership)
    group = account.group if whole_group else None
    _set_rights(membership=membership, role=role, group=group, gets_notices=gets_notices, now=now)
    _check_administrators(administered)
    _check_notice_addresses(reached, membership.user)


@transaction.atomic
def remove_user(*, membership: Membership, now: datetime, user: User) -> None:
    _managing(membership, user)
    administered = _administered_through(membership)
    revoke_access(membership=membership, now=now, user=user)
    _check_administrators(administered)
    _check_notice_addresses(_reach(membership), membership.user)


@transaction.atomic
def choose_notice_address(*, customer: Customer, email: str, as_of: date, user: User) -> None:
    """Only a user's address will do, since an invitation has proved it. The former one is told."""
    lock(Lock.CONTRACTS)
    account = _administered(customer, user)
    if not members_of(customer).filter(user__email=email).exclude(user__email="").exists():
        raise Refusal(_("Choose the address of one of your users."))
    customer = account.customer
    former = customer.email
    if former.lower() == email.lower():
        Customer.objects.filter(pk=customer.pk).update(chosen_email=former)
        return
    customer.email = customer.chosen_email = email
    with changing(user=user):
        customer.save()
    tell(
        "notice_address",
        addresses=[former, email, user.email],
        letterhead=letterhead_for(account.retailer),
        customer=customer,
        title="お知らせの送付先を変更しました",
        address=email,
        sender=user.email,
        as_of=as_of,
    )


def _administered(customer: Customer, user: User, *, whole_group: bool = False) -> CustomerAccount:
    lock(Lock.PORTAL_USERS)
    account = next((each for each in accounts_of(user) if each.customer == customer), None)
    if not (account and account.is_administrator) or (
        whole_group and not account.administers_group
    ):
        raise PermissionDenied
    return account


def _managing(membership: Membership, user: User, *, whole_group: bool = False) -> CustomerAccount:
    account = _administered(membership.customer, user, whole_group=whole_group)
    membership.refresh_from_db()
    if membership.revoked_at or not may_manage(account, membership):
        raise PermissionDenied
    return account


def _reach(membership: Membership) -> list[int]:
    own = Membership.objects.filter(REACHES_GROUP, pk=membership.pk)
    return list(own.values_list("group__profiles__customer", flat=True)) or [membership.customer_id]


def _administered_through(membership: Membership) -> list[int]:
    return _reach(membership) if membership.role == PortalRole.ADMINISTRATOR else []


def _check_administrators(customer_ids: list[int]) -> None:
    for customer in Customer.objects.filter(pk__in=customer_ids):
        if not has_administrator(customer):
            message = _("%(customer)s would have no administrator. Appoint another one first.")
            raise Refusal(message % {"customer": customer})


def _check_notice_addresses(customer_ids: list[int], user: User) -> None:
    """The address on file gets the notices and can ask for a link, so its owner stays a user."""
    for customer in Customer.objects.filter(pk__in=customer_ids, email__iexact=user.email):
        if not members_of(customer).filter(user=user).exists():
            message = _("Notices for %(customer)s go to this address. Choose another one first.")
            raise Refusal(message % {"customer": customer})
