from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from hikaseki.notices.rules.shares import percentages


def test_the_tenth_left_over_goes_to_the_largest_remainder():
    assert percentages([2, 1]) == [Decimal("66.7"), Decimal("33.3")]


def test_one_kwh_short_is_not_shown_as_a_hundred_percent():
    assert percentages([999_999, 1]) == [Decimal("99.9"), Decimal("0.1")]


@given(st.lists(st.integers(1, 10**12), min_size=1, max_size=12))
def test_shares_add_up_to_a_hundred_and_none_vanishes(amounts):
    shares = percentages(amounts)
    assert sum(shares) == 100
    assert min(shares) > 0
