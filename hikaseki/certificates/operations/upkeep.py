"""Upkeep after billing that keeps the position and "out of date" cheap to ask."""

from datetime import date

from django.core.cache import cache
from django.db.models import Count, Sum

from hikaseki.certificates.models import Allocation, AllocationCheck, BilledVolume, Lot
from hikaseki.certificates.queries import freshness
from hikaseki.certificates.queries.demand import last_closed_run
from hikaseki.certificates.queries.volumes import unsummed_volumes

_DAY_SECONDS = 24 * 3600


def follow_billing(*, as_of: date) -> None:
    """Totals new runs, and moves allocations' checks past them."""
    BilledVolume.objects.bulk_create(unsummed_volumes(), ignore_conflicts=True)

    marks = {"billing_run": last_closed_run(), "terms_change": freshness.last_terms_change()}
    checks = AllocationCheck.objects.exclude(allocation__status=Allocation.Status.SUPERSEDED)
    for check in checks.exclude(**marks).select_related("allocation__holder"):
        # While a plan is with another holder, its charges would be passed unseen.
        if freshness._has_same_plans(check.allocation) and not freshness.demand_has_changed(
            allocation=check.allocation, check=check
        ):
            AllocationCheck.objects.filter(pk=check.pk).update(**marks)
    _flag_out_of_date(as_of, *marks.values())


def _flag_out_of_date(as_of: date, *marks: int) -> None:
    """Once a day, and after billing or a change in stock."""
    stock = Lot.objects.aggregate(Count("pk"), Sum("revision"), Sum("recalled_kwh"))
    basis = (as_of, *marks, *stock.values())
    if cache.get("allocations-flagged") == basis:
        return
    for allocation in Allocation.objects.current().select_related("holder"):
        found = bool(freshness.out_of_date_reasons(allocation=allocation, as_of=as_of))
        if found != allocation.was_found_out_of_date:
            Allocation.objects.filter(pk=allocation.pk).update(was_found_out_of_date=found)
    cache.set("allocations-flagged", basis, _DAY_SECONDS)
