"""Where a plan year's close stands, across the apps."""

from dataclasses import dataclass
from datetime import date

from hikaseki.billing.models import Hold
from hikaseki.billing.queries.due import billed_through, has_work_due
from hikaseki.certificates.queries.settlement_status import SettlementStatus, settlement_status
from hikaseki.certificates.queries.shortfalls import undecided_shortfalls
from hikaseki.certificates.queries.status import YearStatus, year_statuses
from hikaseki.core._read_once import one_report
from hikaseki.core.counting import Tally, tally
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import FISCAL_YEAR_FIRST_MONTH, Month
from hikaseki.notices.queries.obligations import obligation_of
from hikaseki.notices.queries.owed import standings


@dataclass(frozen=True)
class YearEnd:
    billed_through: date | None
    # The month in which the year's last cycles are read.
    last_month: Month
    has_work_due: bool
    holds: Tally
    holders: list[YearStatus]
    settlement: SettlementStatus
    notices: list[Obligation]
    # Short contracts with neither a shortfall notice nor a decision to send none.
    undecided: int = 0

    @property
    def is_billed(self) -> bool:
        is_over = (
            self.billed_through is not None and self.billed_through >= self.last_month.last_day
        )
        return is_over and not self.has_work_due and not self.holds

    @property
    def to_allocate(self) -> list[YearStatus]:
        return [status for status in self.holders if status.green_kwh or status.current]

    @property
    def is_stocked(self) -> bool:
        return bool(self.to_allocate) and all(status.gap_kwh <= 0 for status in self.holders)

    @property
    def is_allocated(self) -> bool:
        due = self.to_allocate
        return bool(due) and all(status.current and not status.out_of_date for status in due)

    @property
    def is_settled(self) -> bool:
        return self.settlement.is_done and not self.undecided

    @property
    def is_notified(self) -> bool:
        return self.is_allocated and all(each.state == State.DONE for each in self.notices)


@one_report()
def year_end(*, year: int, as_of: date) -> YearEnd:
    last_month = Month(year + 1, FISCAL_YEAR_FIRST_MONTH)
    # What is due earlier, such as January's price, belongs to the year's start.
    notices = [
        obligation_of(each)
        for each in standings(as_of=as_of, year=year)
        if each.owed.due_on >= last_month.first_day
    ]
    return YearEnd(
        billed_through=billed_through(),
        last_month=last_month,
        has_work_due=has_work_due(as_of=min(as_of, last_month.last_day)),
        holds=tally(Hold.objects.filter(plan_year=year)),
        holders=year_statuses(year=year, as_of=as_of),
        settlement=settlement_status(year=year),
        notices=sorted(notices, key=lambda each: each.due_on),
        undecided=undecided_shortfalls(year=year).count(),
    )
