"""Whom something said of a whole plan concerns."""

from datetime import date

from django.db.models import Q, QuerySet

from hikaseki.contracts.models import Contract, Plan
from hikaseki.notices.models import Notice


def contracts_between(plan: Plan, first_day: date, last_day: date) -> QuerySet[Contract]:
    return plan.contracts.filter(
        Q(last_day=None) | Q(last_day__gte=first_day), first_day__lte=last_day, is_void=False
    )


def contracts_told(notice: Notice) -> QuerySet[Contract]:
    """Those of the customers who got a notice, and so must hear of its correction."""
    return Contract.objects.filter(customer__in=notice.deliveries.values("customer"))
