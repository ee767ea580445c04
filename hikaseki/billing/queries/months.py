"""Where a month's close stands. Read from the runs' own totals, not from their charges."""

from dataclasses import dataclass
from datetime import date

from hikaseki.billing.models import BillingRun, Hold
from hikaseki.billing.queries._go_live import first_day_owed
from hikaseki.billing.queries._hand_over import as_seen_by, not_handed_over
from hikaseki.billing.queries.due import first_open_month, has_work_due
from hikaseki.billing.queries.results import Totals
from hikaseki.billing.queries.unusual import readings_of
from hikaseki.core._scoping import current_scope
from hikaseki.core.counting import Tally, tally
from hikaseki.core.periods import Month


@dataclass(frozen=True)
class MonthStatus:
    readings: Tally
    readings_before: Tally
    holds: Tally
    has_work_due: bool
    runs: list[BillingRun]
    totals: Totals
    totals_before: Totals

    @property
    def is_billed(self) -> bool:
        return bool(self.runs) and not self.has_work_due

    @property
    def is_handed_over(self) -> bool:
        return self.is_billed and all(run.handed_over_at for run in self.runs)


def month_status(*, month: Month) -> MonthStatus:
    runs, runs_before = (
        [
            as_seen_by(run, current_scope())
            for run in BillingRun.objects.filter(month=each.first_day).order_by("pk")
        ]
        for each in (month, month - 1)
    )
    return MonthStatus(
        readings=tally(readings_of(month)),
        readings_before=tally(readings_of(month - 1)),
        holds=tally(Hold.objects.all()),
        has_work_due=has_work_due(as_of=month.last_day),
        runs=runs,
        totals=sum(map(Totals.recorded_by, runs), Totals()),
        totals_before=sum(map(Totals.recorded_by, runs_before), Totals()),
    )


def month_to_close(*, as_of: date) -> Month:
    """The earliest that is not yet billed or not yet handed over, leaving out the old system's."""
    waiting = BillingRun.objects.filter(not_handed_over(current_scope())).order_by("month").first()
    unbilled = max(first_open_month(as_of=as_of), Month.of(min(first_day_owed(), as_of)))
    return min(unbilled, Month.of(waiting.month)) if waiting else unbilled
