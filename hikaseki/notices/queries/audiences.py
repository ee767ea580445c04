"""Whom something said of a whole plan concerns."""

from datetime import date

from django.db.models import Q, QuerySet

from hikaseki.contracts.models import Contract, Plan


def contracts_between(plan: Plan, first_day: date, last_day: date) -> QuerySet[Contract]:
    return plan.contracts.filter(
        Q(last_day=None) | Q(last_day__gte=first_day), first_day__lte=last_day
    )
