from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.contracts.rules.metering import (
    cycle_holding,
    cycle_of_reading,
    cycle_period,
    metering_date_on_or_after,
)
from hikaseki.core.periods import Month, Period
from tests.support.book import day


@pytest.mark.parametrize(
    ("cycle", "metering_day", "first", "last"),
    [
        ("2025-04", 1, "2025-04-01", "2025-04-30"),
        ("2025-01", 31, "2025-01-31", "2025-02-27"),
        ("2025-02", 31, "2025-02-28", "2025-03-30"),
        ("2024-01", 31, "2024-01-31", "2024-02-28"),
        ("2024-02", 30, "2024-02-29", "2024-03-29"),
        ("2025-12", 15, "2025-12-15", "2026-01-14"),
    ],
)
def test_a_cycle_runs_to_the_day_before_the_next_metering_date(cycle, metering_day, first, last):
    assert cycle_period(Month.parse(cycle), metering_day) == Period.inclusive(day(first), day(last))


@pytest.mark.parametrize(("last", "cycle"), [("2025-04-29", "2025-04"), ("2025-04-28", "2025-03")])
def test_a_reading_belongs_to_the_cycle_of_its_middle_day_rounded_down(last, cycle):
    reading = Period.inclusive(day("2025-04-01"), day(last))
    assert cycle_of_reading(reading, 15) == Month.parse(cycle)


@given(some_day=st.dates(date(2020, 1, 1), date(2032, 12, 31)), metering_day=st.integers(1, 31))
def test_every_day_is_in_one_cycle_and_the_next_metering_date_bounds_it(some_day, metering_day):
    cycle = cycle_period(cycle_holding(some_day, metering_day), metering_day)
    assert some_day in cycle
    expected = some_day if some_day == cycle.start else cycle.end
    assert metering_date_on_or_after(some_day, metering_day) == expected
