"""When the power behind a certificate was generated."""

from datetime import date

from hikaseki.core.periods import Period


def generation_period(year: int) -> Period:
    """A fiscal year's non-fossil certificates are for the calendar year of the same number."""
    return Period(date(year, 1, 1), date(year + 1, 1, 1))
