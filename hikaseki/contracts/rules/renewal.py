"""A contract's terms of a year, and the notice that stops them from renewing."""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum

from hikaseki.contracts.rules.timing import after_months
from hikaseki.core.periods import ONE_DAY, Period, fiscal_year, fiscal_year_of


class TermRule(StrEnum):
    MAIN_CONTRACT = "main_contract"
    FISCAL_YEAR = "fiscal_year"


@dataclass(frozen=True)
class TermCalendar:
    """A first term up to `first_renewal`, and a year at a time from then on."""

    first_day: date
    first_renewal: date

    @classmethod
    def of(cls, rule: TermRule, first_day: date, main_term_last_day: date | None) -> "TermCalendar":
        if rule == TermRule.FISCAL_YEAR:
            return cls(first_day, fiscal_year(fiscal_year_of(first_day)).end)
        if main_term_last_day is None:
            return cls(first_day, after_months(first_day, 12))
        return cls(first_day, _anniversary_after(main_term_last_day + ONE_DAY, first_day))

    def renewal_after(self, day: date) -> date:
        return _anniversary_after(self.first_renewal, day)

    def term_holding(self, day: date) -> Period:
        end = self.renewal_after(day)
        if end == self.first_renewal:
            return Period(self.first_day, end)
        years = end.year - self.first_renewal.year - 1
        return Period(after_months(self.first_renewal, 12 * years), end)

    def end_by_non_renewal(
        self, *, requested_on: date, notice_days: int, wished_on: date | None = None
    ) -> date:
        """The first day without the option. A notice too late for this term ends the next."""
        last_day_at_earliest = requested_on + timedelta(days=notice_days)
        if wished_on:
            last_day_at_earliest = max(last_day_at_earliest, wished_on - ONE_DAY)
        return self.renewal_after(last_day_at_earliest)


def _anniversary_after(anchor: date, day: date) -> date:
    """The anchor itself, or its first anniversary that is later than `day`."""
    years = max(day.year - anchor.year, 0)
    anniversary = after_months(anchor, 12 * years)
    return anniversary if anniversary > day else after_months(anchor, 12 * (years + 1))
