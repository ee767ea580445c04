from datetime import date

import pytest

from hikaseki.core.bank_days import bank_day_on_or_after, bank_day_on_or_before, is_bank_day


@pytest.mark.parametrize(
    "closed",
    [
        pytest.param(date(2026, 8, 29), id="Saturday"),
        pytest.param(date(2026, 8, 30), id="Sunday"),
        pytest.param(date(2026, 8, 11), id="Mountain Day"),
        pytest.param(date(2026, 5, 6), id="substitute holiday"),
        pytest.param(date(2026, 9, 22), id="day between two holidays"),
        pytest.param(date(2025, 12, 31), id="New Year's Eve"),
        pytest.param(date(2025, 1, 2), id="2 January"),
        pytest.param(date(2025, 1, 3), id="3 January"),
    ],
)
def test_banks_close_on_weekends_holidays_and_at_the_turn_of_the_year(closed):
    assert not is_bank_day(closed)


def test_a_closed_day_moves_to_the_nearest_open_one():
    assert bank_day_on_or_before(date(2026, 1, 4)) == date(2025, 12, 30)
    assert bank_day_on_or_after(date(2025, 12, 31)) == date(2026, 1, 5)


def test_an_open_day_stays():
    obon = date(2026, 8, 14)
    assert bank_day_on_or_before(obon) == bank_day_on_or_after(obon) == obon
