"""The calendar's lines for missing readings.

Among many contracts, the sweep looks once a day and keeps the first that it finds. The calendar
checks only those again, so it costs the same for a million, and a line goes as they are put right.
"""

from collections.abc import Iterator
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.billing.models import BillingRun, Reading
from hikaseki.billing.queries._go_live import last_closed_years
from hikaseki.billing.queries.gaps import GRACE, contracts_awaiting_reading, contracts_with_gaps
from hikaseki.contracts.models import Contract, SiteChange
from hikaseki.core._kept_reports import ReportStore
from hikaseki.core._scoping import current_scope, seeing_as
from hikaseki.core.counting import tally
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import Month, fiscal_year, fiscal_year_of

MOST_FOLLOWED = 1000
_FOLLOWED = ReportStore("missing-readings")
_KEY = "contracts"


def look_for_missing_readings(*, as_of: date) -> None:
    """For the sweep. It goes on following a contract whose later readings have come."""
    kept = _FOLLOWED.read(_KEY)
    if (kept and kept.value[0] == as_of) or _are_few():
        return
    older = set().union(*_with_holes(_followed(), as_of).values())
    awaiting = contracts_awaiting_reading(as_of=as_of).values_list("pk", flat=True)
    ids = {*awaiting[: MOST_FOLLOWED + 1], *sorted(older)[:MOST_FOLLOWED]}
    _FOLLOWED.refresh(_KEY, lambda: (as_of, sorted(ids)))


def obligations(*, as_of: date) -> Iterator[Obligation]:
    followed, month = _followed(), Month.of(as_of - GRACE)
    if not (followed.exists() and Reading.objects.exists()):
        return
    awaiting = set(
        (contracts_awaiting_reading(as_of=as_of) & followed).values_list("pk", flat=True)
    )
    # If there were more than are followed, a count would be too low.
    is_whole = not tally(followed, MOST_FOLLOWED).is_capped
    if awaiting:
        yield Obligation(
            key=f"missing-readings:{month}",
            what=_("Bring in the readings that are late"),
            for_whom=_("Contracts with no reading"),
            due_on=month.last_day,
            state=State.READY,
            count=len(awaiting) if is_whole else None,
            link=reverse("admin:missing_readings"),
            warning_days=31,
        )
    for year, ids in _with_holes(followed, as_of).items():
        if ids - awaiting:
            yield Obligation(
                key=f"missing-readings-of-year:{year}",
                what=_("Fill the gaps in the readings of fiscal %(year)s") % {"year": year},
                for_whom=_("Contracts with no reading"),
                # In time for the year's allocation, and on the pressing list from the first.
                due_on=date(year + 1, 5, 31),
                state=State.READY,
                count=len(ids - awaiting) if is_whole else None,
                link=reverse("admin:missing_readings")
                if current_scope()
                else f"{reverse('admin:year_end_close')}?year={year}",
                warning_days=430,
            )


def _are_few() -> bool:
    return not tally(Contract.objects.all(), MOST_FOLLOWED).is_capped


def _followed() -> QuerySet[Contract]:
    if _are_few():
        return Contract.objects.all()
    # The sweep follows every retailer's contracts. A limited user's are picked from those.
    with seeing_as(None):
        kept = _FOLLOWED.read(_KEY)
    return Contract.objects.filter(pk__in=kept.value[1] if kept else [])


def _with_holes(contracts: QuerySet[Contract], as_of: date) -> dict[int, set[int]]:
    """For this plan year and the last, if billed here: the contracts that lack some of its days."""
    # A reading that is in but not yet billed would look like a gap.
    unbilled = SiteChange.objects.filter(site=OuterRef("site"), due_on__lte=as_of)
    settled, this_year, found = contracts.filter(~Exists(unbilled)), fiscal_year_of(as_of), {}
    closed = last_closed_years()
    for year in (this_year - 1, this_year):
        if BillingRun.objects.filter(month__lt=fiscal_year(year).end).exists():
            still_open = settled.exclude(plan__in=[pk for pk in closed if year <= closed[pk]])
            gaps = contracts_with_gaps(contracts=still_open, plan_year=year, as_of=as_of - GRACE)
            found[year] = {gap.contract_id for gap in gaps if gap.missing}
    return found
