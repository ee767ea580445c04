"""Whom something said of a whole plan concerns."""

from datetime import date

from django.db.models import Q, QuerySet

from hikaseki.contracts.models import Contract, Plan
from hikaseki.core._read_once import read_once
from hikaseki.notices.models import Notice


def contracts_between(plan: Plan, first_day: date, last_day: date) -> QuerySet[Contract]:
    return plan.contracts.filter(
        Q(last_day=None) | Q(last_day__gte=first_day), first_day__lte=last_day, is_void=False
    )


def _has_contracts_between(plan: Plan, first_day: date, last_day: date) -> bool:
    """One contract of the plan nearly always settles it, for every span that a report asks."""
    if not (days := _days_of_a_contract(plan)):
        return False
    if days[0] <= last_day and first_day <= (days[1] or date.max):
        return True
    return contracts_between(plan, first_day, last_day).exists()


@read_once
def _days_of_a_contract(plan: Plan) -> tuple[date, date | None] | None:
    contracts = plan.contracts.filter(is_void=False).order_by()
    return next(iter(contracts.values_list("first_day", "last_day")[:1]), None)


def contracts_told(notice: Notice) -> QuerySet[Contract]:
    """Those of the customers who got a notice, and so must hear of its correction."""
    return Contract.objects.filter(customer__in=notice.deliveries.values("customer"))
