"""The twelve months that a workbook reports."""

from dataclasses import dataclass
from datetime import date

from hikaseki.core.periods import Month


@dataclass(frozen=True)
class ReportPeriod:
    """A plan year, or else the twelve metering cycles from `first_month`."""

    year: int | None = None
    first_month: Month | None = None

    def __str__(self) -> str:
        return str(self.first_month or self.year)

    @property
    def last_month(self) -> Month | None:
        return self.first_month and self.first_month + 11

    @property
    def plan_years(self) -> list[int]:
        """All that it may touch, whichever month opens a plan's year."""
        if self.first_month:
            return [self.first_month.year + offset for offset in (-1, 0, 1)]
        return [self.year or 0]

    def holds(self, *, plan_year: int, cycle: Month) -> bool:
        if self.first_month:
            return self.first_month <= cycle < self.first_month + 12
        return plan_year == self.year

    def has_cycles_to_come(self, as_of: date) -> bool:
        """The last cycle closes during the month after it."""
        return self.first_month is not None and Month.of(as_of) <= self.first_month + 12
