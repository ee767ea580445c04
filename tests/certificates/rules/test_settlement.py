from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from hikaseki.certificates.rules.settlement import (
    PricedVolume,
    Shortfall,
    payment_deadline,
    written_price,
)


def shortfall(volumes, covered_kwh):
    priced = tuple(PricedVolume(Decimal(price), kwh) for price, kwh in volumes.items())
    return Shortfall(sum(volumes.values()), covered_kwh, priced, premium=Decimal("0.1"))


def test_each_kwh_short_pays_the_price_and_the_premium():
    # As a float, 1.15 × 100 cuts to 114.
    assert shortfall({"1.05": 100}, 0).yen == 115
    assert shortfall({"1.15": 1000}, 400).yen == 750


def test_the_sum_is_cut_to_whole_yen():
    assert shortfall({"1.15": 10}, 7).yen == 3


def test_a_revised_price_is_averaged_by_green_kwh_and_not_rounded():
    short = shortfall({"1.00": 2_000_000, "2.00": 1_000_000}, 0)
    assert short.unit_price == Fraction(43, 30)
    assert short.yen == 4_300_000


def test_the_written_price_multiplies_back_to_the_sum():
    assert int(written_price(Fraction(43, 30)) * 3_000_000) == 4_300_000


def test_a_year_without_green_kwh_or_covered_in_full_pays_nothing():
    assert shortfall({}, 0).yen == 0
    assert shortfall({"1.15": 100}, 100).yen == 0


@pytest.mark.parametrize(
    ("year", "deadline"),
    [(2025, date(2026, 8, 31)), (2024, date(2025, 8, 29)), (2023, date(2024, 8, 30))],
)
def test_payment_is_due_on_31_august_or_the_last_bank_day_before(year, deadline):
    assert payment_deadline(year) == deadline
