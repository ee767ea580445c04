"""The calendar's lines for certificates: confirming each year, and stock about to expire."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from django.db.models import Sum
from django.db.models.lookups import GreaterThan
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.billing.queries._go_live import last_closed_years
from hikaseki.certificates.models import Allocation, Lot
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.certificates.queries.status import EXPIRY_WARNING
from hikaseki.certificates.queries.volumes import billed_volumes
from hikaseki.certificates.rules.vocabulary import default_expiry
from hikaseki.contracts.models import Holder, Plan
from hikaseki.core import formats
from hikaseki.core._scoping import current_scope, seeing_as, visible
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import fiscal_year_of

# Older confirmed years leave the calendar; their own pages still say if they are out of date.
_YEARS_WATCHED = 2


def obligations(*, as_of: date) -> Iterator[Obligation]:
    holders = visible(Holder.objects.all(), current_scope()).in_bulk()
    with seeing_as(None):
        lines = list(_obligations(holders, as_of))
    yield from lines


def _obligations(holders: dict[int, Holder], as_of: date) -> Iterator[Obligation]:
    current = {
        (each.holder_id, each.year): each
        for each in Allocation.objects.current().select_related("holder")
    }
    undercut = set(Allocation.objects.current().filter(lots__lot__recalled_kwh__gt=0).distinct())
    for holder, year in sorted(each for each in _open_years(current) if each[0] in holders):
        allocation = current.get((holder, year))
        if allocation in undercut:
            what = _("Allocate fiscal %(year)s again: certificates that it uses were withdrawn")
            line = _confirmation(holders[holder], year, allocation, as_of)
            yield replace(line, what=what % {"year": year}, state=State.READY)
        elif allocation is None or year >= fiscal_year_of(as_of) - _YEARS_WATCHED:
            yield _confirmation(holders[holder], year, allocation, as_of)

    expiring = (
        Lot.objects.filter(GreaterThan(UNUSED_KWH, 0), expires_on__gte=as_of, holder__in=holders)
        .values_list("holder", "year", "expires_on")
        .annotate(free=Sum(UNUSED_KWH))
        .order_by("expires_on", "holder", "year")
    )
    for holder, year, expires_on, free in expiring:
        yield Obligation(
            key=f"certificate-expiry:{holders[holder].code}:{year}:{expires_on}",
            what=_("Unallocated certificates of fiscal %(year)s expire (%(kwh)s)")
            % {"year": year, "kwh": formats.kwh(free)},
            for_whom=str(holders[holder]),
            due_on=expires_on,
            state=State.READY if expires_on - as_of <= EXPIRY_WARNING else State.UPCOMING,
            link=f"{reverse('admin:position')}?year={year}&holder={holder}",
            warning_days=30,
        )


def _open_years(allocated: Iterable[tuple[int, int]]) -> set[tuple[int, int]]:
    """The holders' years with green kWh or an allocation, less those closed by going live."""
    holder_of, last_closed = dict(Plan.objects.values_list("pk", "holder")), last_closed_years()
    years: dict[bool, set[tuple[int, int]]] = {True: set(), False: set()}
    for (plan, year), volume in billed_volumes().items():
        if volume.green_kwh > 0:
            years[year > last_closed.get(plan, 0)].add((holder_of[plan], year))
    return years[True] | (set(allocated) - years[False])


def _confirmation(holder: Holder, year: int, current: Allocation | None, as_of: date) -> Obligation:
    key = f"allocation:{holder.code}:{year}"
    what = _("Confirm the allocation of certificates for fiscal %(year)s")
    link = f"{reverse('admin:allocate')}?year={year}&holder={holder.pk}"
    # The year's last cycle closes during April.
    state = State.READY if as_of >= date(year + 1, 5, 1) else State.UPCOMING
    if current and out_of_date_reasons(allocation=current, as_of=as_of):
        key += f":after-{current.version}"
        what = _("Allocate fiscal %(year)s again: its allocation is out of date")
    elif current:
        state, link = State.DONE, reverse("admin:certificates_allocation_change", args=[current.pk])
    return Obligation(
        key=key,
        what=what % {"year": year},
        for_whom=str(holder),
        due_on=default_expiry(year),
        state=state,
        link=link,
        warning_days=30,
    )
