"""Whose days are whose, at a site that more than one retailer has supplied."""

from datetime import date
from typing import Any

from hikaseki.contracts.models import Site
from hikaseki.core._scoping import scope_of


def are_own_days(site: Site, first_day: date, last_day: date, user: Any) -> bool:
    """Whether the days meet a contract of the user's retailers, and none of any other's."""
    if not (scope := scope_of(user)):
        return True
    met = site.contracts.filter(is_void=False, first_day__lte=last_day).exclude(
        last_day__lt=first_day
    )
    retailers = set(met.values_list("plan__retailer", flat=True))
    return bool(retailers) and retailers <= scope.retailers
