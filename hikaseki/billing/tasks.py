"""The long work of the closes, as background jobs, and the workers' share of a run."""

from datetime import date
from typing import Any

from celery import shared_task
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.billing.operations.closing import make_preview
from hikaseki.billing.operations.far_end import blocks_from_the_end
from hikaseki.billing.operations.posting import BillingOrder
from hikaseki.billing.operations.runs import Progress, run_billing
from hikaseki.billing.operations.year_review import review_year
from hikaseki.core import clock, formats
from hikaseki.core.jobs import Outcome, job
from hikaseki.core.periods import Month


def close_url(month: Month | str) -> str:
    return f"{reverse('admin:monthly_close')}?month={month}"


@job(gettext_lazy("Preview of billing"))
def preview_month(*, month: str, user: Any, progress: Progress) -> Outcome:
    make_preview(month=Month.parse(month), progress=progress)
    return Outcome(_("The preview is ready. Nothing has been billed."), close_url(month))


@job(gettext_lazy("billing run"))
def bill_month(*, month: str, user: Any, progress: Progress) -> Outcome:
    result = run_billing(month=Month.parse(month), user=user, progress=progress, leave_large=True)
    message = _("Billed %(month)s: %(charges)s charges and %(reversals)s reversals, %(yen)s yen.")
    figures = {
        "month": month,
        "charges": formats.number(result.totals.charge_count),
        "reversals": formats.number(result.totals.reversal_count),
        "yen": formats.sen(result.totals.amount_sen),
    }
    return Outcome(message % figures, close_url(month))


@shared_task(name="billing.blocks")
def bill_blocks(month: str, read_through: str, below: int | None = None) -> None:
    # Whoever leads the run decides on what is kept back.
    order = BillingOrder(Month.parse(month), date.fromisoformat(read_through), leaves_large=True)
    blocks_from_the_end(order).take_turn((below,))


@job(gettext_lazy("Check of a year's readings"))
def check_year(*, year: int, user: Any, progress: Progress) -> Outcome:
    review_year(year=year, as_of=clock.today(), progress=progress)
    url = f"{reverse('admin:year_end_close')}?year={year}"
    return Outcome(_("The year's readings have been checked."), url)
