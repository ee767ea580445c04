from collections.abc import Collection

from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Customer
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.portal.models import CustomerGroup, PortalProfile


@transaction.atomic
def set_group_customers(*, group: CustomerGroup, numbers: Collection[str]) -> None:
    """Makes these the group's customers, and no others."""
    lock(Lock.PORTAL_USERS)
    ids = dict(Customer.objects.filter(number__in=numbers).values_list("number", "pk"))
    if unknown := sorted(set(numbers) - set(ids)):
        raise Refusal(
            _("No customer has the number %(numbers)s.") % {"numbers": "、".join(unknown[:10])}
        )
    profiles = PortalProfile.objects.filter(customer__in=ids.values())
    if taken := profiles.exclude(group=None).exclude(group=group).first():
        message = _("%(customer)s is in the group %(group)s. Take it out of that one first.")
        raise Refusal(message % {"customer": taken.customer, "group": taken.group})
    group.profiles.update(group=None)
    PortalProfile.objects.bulk_create(
        [PortalProfile(customer_id=pk) for pk in ids.values()], ignore_conflicts=True
    )
    profiles.update(group=group)
