"""Upkeep after billing that keeps the position and "out of date" cheap to ask."""

from datetime import date

from hikaseki.certificates.models import Allocation, AllocationCheck, BilledVolume
from hikaseki.certificates.queries import freshness
from hikaseki.certificates.queries.demand import last_closed_run
from hikaseki.certificates.queries.volumes import unsummed_volumes


def follow_billing(*, as_of: date) -> None:
    """Totals new runs, and moves allocations' checks past them. This only saves time later."""
    BilledVolume.objects.bulk_create(unsummed_volumes(), ignore_conflicts=True)

    marks = {"billing_run": last_closed_run(), "terms_change": freshness.last_terms_change()}
    checks = AllocationCheck.objects.exclude(allocation__status=Allocation.Status.SUPERSEDED)
    for check in checks.exclude(**marks).select_related("allocation__holder"):
        if not freshness.demand_has_changed(allocation=check.allocation, check=check):
            AllocationCheck.objects.filter(pk=check.pk).update(**marks)
