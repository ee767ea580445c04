"""The go-live dates in force, and the plan years that they close."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Count, Exists, Min, OuterRef
from django.utils.translation import gettext as _

from hikaseki.billing.models import BillingRun, GoLive, HandOver, MigratedCorrection
from hikaseki.contracts.models import Contract, Plan
from hikaseki.core._read_once import read_once
from hikaseki.core.admin.columns import list_url
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import Month


def is_go_live_answered() -> bool:
    """Whether staff have given a date, or said that there is no old system."""
    return GoLive.objects.exists()


def needs_go_live_answer() -> bool:
    """An installation that has handed charges over is live, whether or not it was asked."""
    handed_over = BillingRun.objects.filter(handed_over_at__isnull=False)
    return not (is_go_live_answered() or handed_over.exists() or HandOver.objects.exists())


def go_live_of(retailer_id: int | None) -> date | None:
    """With no retailer, the date that a new one would get."""
    days = _settings_in_force()
    return days.get(retailer_id, days.get(None))


@read_once
def go_live_by_plan() -> dict[int, date]:
    """By plan id, for the plans whose retailer has a date."""
    if not (days := _settings_in_force()):
        return {}
    plans = Plan.objects.order_by("pk").values_list("pk", "retailer")
    return {pk: day for pk, retailer in plans if (day := days.get(retailer, days.get(None)))}


def _settings_in_force() -> dict[int | None, date | None]:
    days: dict[int | None, date | None] = {}
    for retailer_id, day in GoLive.objects.order_by("pk").values_list("retailer", "day"):
        if retailer_id is None:
            days.clear()
        days[retailer_id] = day
    return days


def first_day_owed() -> date:
    """The first day read for which any contract is this product's to bill."""
    if not (days := go_live_by_plan()):
        return date.min
    sold = Plan.objects.filter(Exists(Contract.objects.filter(plan=OuterRef("pk"))))
    return min((days.get(plan.pk, date.min) for plan in sold), default=date.min)


def last_closed_years() -> dict[int, int]:
    """By plan id, the last plan year whose notices were all due before the go-live date."""
    days, closed = go_live_by_plan(), {}
    for plan in Plan.objects.filter(pk__in=days):
        day = days[plan.pk]
        # With no notice in July, a year ends with June's certificate or allocation.
        has_july_notice = plan.owes_attribute_notice or plan.owes_composition_notice
        last_due_on = date(day.year, 7, 31) if has_july_notice else date(day.year, 6, 30)
        closed[plan.pk] = day.year - (1 if last_due_on < day else 2)
    return closed


def obligations(*, as_of: date) -> Iterator[Obligation]:
    """The calendar's line for corrections that no hand-off file will carry."""
    unsettled = MigratedCorrection.objects.filter(settled_on=None)
    found = unsettled.aggregate(count=Count("pk"), month=Min("month"))
    if found["count"]:
        yield Obligation(
            key=f"migrated-corrections:{found['month']}",
            what=_("Settle the corrections to what the old system billed"),
            for_whom=_("The main billing system"),
            due_on=(Month.of(found["month"]) + 1).last_day,
            state=State.READY,
            count=found["count"],
            link=list_url(MigratedCorrection, settled="no"),
            warning_days=62,
        )
