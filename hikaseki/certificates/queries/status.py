"""Where each holder's year stands, at a cost that does not grow with its contracts."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta

from django.db.models import Q, Sum

from hikaseki.certificates.models import Allocation, Lot
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.queries.demand import tiers_by_plan
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.certificates.queries.stock import lots_for
from hikaseki.certificates.queries.volumes import billed_volumes
from hikaseki.certificates.rules.promises import Designations, promise_of
from hikaseki.contracts.models import Holder, Plan
from hikaseki.core._scoping import current_scope, seeing_as, visible

EXPIRY_WARNING = timedelta(days=60)


@dataclass(frozen=True)
class YearStatus:
    holder: Holder
    year: int
    green_kwh: int
    # Allocated to the year, or free and of a kind that one of the holder's plans takes.
    stock_kwh: int
    # Free, and expiring within the warning period.
    expiring_kwh: int
    current: Allocation | None
    draft: Allocation | None
    # Why the current version is out of date, if it is.
    out_of_date: list[str]

    @property
    def gap_kwh(self) -> int:
        """At least this much is uncovered. Designations can make it more."""
        if self.current and not self.out_of_date:
            return self.current.shortfall_kwh
        return max(self.green_kwh - self.stock_kwh, 0)


def green_kwh_by_year() -> Counter[tuple[int, int]]:
    """The green kWh billed, by holder id and year."""
    holder_of = dict(Plan.objects.values_list("pk", "holder"))
    green: Counter[tuple[int, int]] = Counter()
    for (plan, year), volume in billed_volumes().items():
        green[holder_of[plan], year] += volume.green_kwh
    return +green


def year_statuses(*, year: int, as_of: date) -> list[YearStatus]:
    """Each holder with green kWh, lots or an allocation in the year, or green kWh in the last."""
    holders = visible(Holder.objects.all(), current_scope())
    with seeing_as(None):
        return _year_statuses(list(holders), year, as_of)


def _year_statuses(holders: list[Holder], year: int, as_of: date) -> list[YearStatus]:
    green = green_kwh_by_year()
    stocked = set(Lot.objects.filter(year=year).values_list("holder", flat=True).distinct())
    versions = {
        (each.holder_id, each.status): each
        for each in Allocation.objects.filter(year=year)
        .exclude(status=Allocation.Status.SUPERSEDED)
        .select_related("holder")
    }
    statuses = []
    for holder in holders:
        current = versions.get((holder.pk, Allocation.Status.CURRENT))
        if green[holder.pk, year] or green[holder.pk, year - 1] or holder.pk in stocked or current:
            free, expiring = _free_kwh(holder, year, as_of)
            reasons = out_of_date_reasons(allocation=current, as_of=as_of) if current else []
            statuses.append(
                YearStatus(
                    holder=holder,
                    year=year,
                    green_kwh=green[holder.pk, year],
                    stock_kwh=free
                    + (_still_covered_kwh(current) if reasons else current.covered_kwh)
                    if current
                    else free,
                    expiring_kwh=expiring,
                    current=current,
                    draft=versions.get((holder.pk, Allocation.Status.DRAFT)),
                    out_of_date=reasons,
                )
            )
    return statuses


def _still_covered_kwh(current: Allocation) -> int:
    recalled = current.lots.filter(lot__recalled_kwh__gt=0).values_list("kwh", "lot__recalled_kwh")
    return current.covered_kwh - sum(map(min, recalled))


def _free_kwh(holder: Holder, year: int, as_of: date) -> tuple[int, int]:
    kinds = {
        kind
        for tiers in tiers_by_plan(holder).values()
        for requirement in promise_of(tiers, Designations(), year)
        if requirement
        for kind in requirement.kinds
    }
    sums = (
        lots_for(holder=holder, year=year)
        .filter(Q(expires_on=None) | Q(expires_on__gte=as_of), acquired_on__lte=as_of)
        .aggregate(
            usable=Sum(UNUSED_KWH, filter=Q(kind__in=kinds), default=0),
            expiring=Sum(UNUSED_KWH, filter=Q(expires_on__lte=as_of + EXPIRY_WARNING), default=0),
        )
    )
    return sums["usable"], sums["expiring"]
