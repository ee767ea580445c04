"""Billing's lines on the calendar: each month's run, its hand-off, and what waits."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Count, Min, Q
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.billing.models import BillingRun, Hold
from hikaseki.billing.queries._go_live import first_day_owed
from hikaseki.billing.queries._hand_over import not_handed_over
from hikaseki.billing.queries.due import billed_through, first_open_month
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.billing.queries.results import LINES_SHOWN
from hikaseki.contracts.models import Contract
from hikaseki.core import formats
from hikaseki.core._scoping import current_scope
from hikaseki.core.admin.columns import list_url
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import ONE_DAY, Month

# Of the month after the run's. No contract sets one; the main bill needs its lines early.
HAND_OVER_DAY = 5


def obligations(*, as_of: date) -> Iterator[Obligation]:
    if Contract.objects.exists():
        yield from _months(as_of)
        yield from _hand_overs(as_of)
        yield from _holds()
        yield from _large_corrections()


def _months(as_of: date) -> Iterator[Obligation]:
    covered = billed_through() or date.min
    month = first_open_month(as_of=as_of)
    if covered != date.min:
        month -= 1
    month = max(month, Month.of(first_day_owed()))
    while month.first_day <= as_of:
        yield Obligation(
            key=f"billing:{month}",
            what=_("Bill the readings of %(year)d-%(number)02d") % _named(month),
            for_whom=_("All plans"),
            due_on=month.last_day,
            state=State.DONE if covered >= month.last_day else State.READY,
            link=list_url(BillingRun),
            is_automatic=True,
            warning_days=0,
        )
        month += 1


def _hand_overs(as_of: date) -> Iterator[Obligation]:
    months = (
        BillingRun.objects.filter(is_open=False)
        .exclude(charge_count=0, reversal_count=0)
        .values_list("month")
        .annotate(runs=Count("pk"), waiting=Count("pk", filter=not_handed_over(current_scope())))
        .filter(Q(waiting__gt=0) | Q(month__gte=(Month.of(as_of) - 1).first_day))
    )
    for first_day, runs, waiting in months:
        month = Month.of(first_day)
        # Until the month ends, more runs may come.
        so_far = State.DONE if as_of > month.last_day else State.UPCOMING
        yield Obligation(
            key=f"hand-over:{month}",
            what=_("Hand over the charges of %(year)d-%(number)02d") % _named(month),
            for_whom=_("The main billing system"),
            due_on=(month + 1).day(HAND_OVER_DAY),
            state=State.READY if waiting else so_far,
            count=waiting or runs,
            link=list_url(BillingRun),
            warning_days=HAND_OVER_DAY - 1,
        )


def _holds() -> Iterator[Obligation]:
    """Each is due at the end of the month in which it should have been billed."""
    groups = Hold.objects.values_list("reason").annotate(count=Count("pk"), oldest=Min("last_day"))
    for reason, count, oldest in groups:
        yield Obligation(
            key=f"holds:{reason}",
            what=_("Bill the readings that are held"),
            for_whom=_("Contracts on hold"),
            due_on=Month.of(oldest + ONE_DAY).last_day,
            state=State.BLOCKED,
            count=count,
            blocked_by=Hold(reason=reason).get_reason_display(),
            link=reverse("admin:waiting"),
            is_automatic=True,
            warning_days=31,
        )


def _large_corrections() -> Iterator[Obligation]:
    """Each is due at the end of the month whose run would have posted it."""
    for row in waiting_corrections()[:LINES_SHOWN]:
        what = _("Approve or take back a correction of %(yen)s yen in %(periods)s periods")
        yield Obligation(
            key=f"correction:{row.pk}",
            what=what % {"yen": formats.sen(row.gross_sen), "periods": formats.number(row.periods)},
            for_whom=f"{row} ({row.change.author})" if row.change else str(row),
            due_on=Month.of(row.found_on).last_day,
            state=State.READY,
            link=reverse("admin:waiting"),
            warning_days=31,
        )


def _named(month: Month) -> dict[str, int]:
    return {"year": month.year, "number": month.number}
