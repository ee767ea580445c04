"""Days, months and fiscal years."""

import calendar
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

ONE_DAY = timedelta(days=1)
FISCAL_YEAR_FIRST_MONTH = 4
# Dates outside these years are typing mistakes, and refusing them keeps date arithmetic in range.
EARLIEST_YEAR = 1900
LATEST_YEAR = 2199


@dataclass(frozen=True, order=True, slots=True)
class Month:
    year: int
    number: int

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month)

    @classmethod
    def parse(cls, text: str) -> "Month":
        """Reads YYYY-MM, or raises ValueError."""
        match = re.fullmatch(r"(\d{4})[-/](\d{1,2})", text.strip())
        if not match:
            raise ValueError(text)
        month = cls(int(match[1]), int(match[2]))
        if not (1 <= month.number <= 12 and EARLIEST_YEAR <= month.year <= LATEST_YEAR):
            raise ValueError(text)
        return month

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def __sub__(self, months: int) -> "Month":
        return self + -months

    def __str__(self) -> str:
        return f"{self.year:04}-{self.number:02}"

    def day(self, number: int) -> date:
        """That day of the month, or the last one if the month is shorter."""
        length = calendar.monthrange(self.year, self.number)[1]
        return date(self.year, self.number, min(number, length))

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        return self.day(31)


@dataclass(frozen=True, order=True, slots=True)
class Period:
    """Whole days from `start` up to, not including, `end`. `date.max` stands for no end."""

    start: date
    end: date

    @classmethod
    def inclusive(cls, first_day: date, last_day: date | None) -> "Period":
        """From the first and last day, as files, screens and tables give them."""
        return cls(first_day, date.max if last_day is None else last_day + ONE_DAY)

    @property
    def last_day(self) -> date:
        return self.end - ONE_DAY

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    def __contains__(self, day: date) -> bool:
        return self.start <= day < self.end

    def overlap(self, other: "Period") -> "Period | None":
        start, end = max(self.start, other.start), min(self.end, other.end)
        return Period(start, end) if start < end else None

    def without(self, other: "Period") -> "list[Period]":
        """What is left of this period, in order: none, one or two pieces."""
        pieces = (
            Period(self.start, min(self.end, other.start)),
            Period(max(self.start, other.end), self.end),
        )
        return [piece for piece in pieces if piece.start < piece.end]

    def without_any(self, others: "Iterable[Period]") -> "list[Period]":
        pieces = [self]
        for other in others:
            pieces = [rest for piece in pieces for rest in piece.without(other)]
        return pieces


def fiscal_year_of(day: date) -> int:
    return day.year if day.month >= FISCAL_YEAR_FIRST_MONTH else day.year - 1


def fiscal_year(year: int) -> Period:
    return Period(
        date(year, FISCAL_YEAR_FIRST_MONTH, 1), date(year + 1, FISCAL_YEAR_FIRST_MONTH, 1)
    )


def add_months(day: date, months: int) -> date:
    return (Month.of(day) + months).day(day.day)
