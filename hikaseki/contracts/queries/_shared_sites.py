"""Whose days are whose, at a site that more than one retailer has supplied."""

from collections.abc import Collection
from datetime import date
from typing import Any

from hikaseki.contracts.models import Site
from hikaseki.core._scoping import changeable, scope_of


def shared_sites(supply_points: Collection[str], user: Any) -> dict[str, Site]:
    """Those of the sites that a retailer beyond the user's limit has too, by supply point."""
    if not scope_of(user):
        return {}
    sites = Site.objects.filter(supply_point__in=supply_points)
    return sites.exclude(pk__in=changeable(sites, user)).in_bulk(field_name="supply_point")


def are_own_days(site: Site, first_day: date, last_day: date, user: Any) -> bool:
    """Whether the days meet a contract of the user's retailers, and none of any other's."""
    if not (scope := scope_of(user)):
        return True
    met = site.contracts.filter(is_void=False, first_day__lte=last_day).exclude(
        last_day__lt=first_day
    )
    retailers = set(met.values_list("plan__retailer", flat=True))
    return bool(retailers) and retailers <= scope.retailers
