from decimal import Decimal

import pytest

from hikaseki.billing.queries.unusual import unusual_usage
from hikaseki.billing.rules.usual_usage import Usage, usual_if_far
from hikaseki.core.periods import Month
from tests.support.billing import add_cycles
from tests.support.book import make_contract


def months(*kwhs):
    return [Usage(Decimal(kwh), 30) for kwh in kwhs]


@pytest.mark.parametrize(
    ("kwh", "recent", "year_ago", "usual"),
    [
        (2000, [1000], [], 1000),
        (1999, [1000], [], None),
        (500, [900, 1100], [], 1000),
        (0, [1000], [], 1000),
        (1000, [0], [], 0),
        (120, [30], [], None),
        (3000, [1000], [2900], None),
        (3000, [1000], [1200], 1200),
        (3000, [], [], None),
    ],
)
def test_usage_is_far_at_double_or_half_of_every_usual_known(kwh, recent, year_ago, usual):
    assert usual_if_far(*months(kwh), recent=months(*recent), year_ago=months(*year_ago)) == usual


def test_a_short_reading_is_compared_by_the_day():
    assert usual_if_far(Usage(Decimal(300), 9), recent=months(1000), year_ago=[]) is None


def test_a_month_lists_its_far_readings_with_the_largest_difference_first(plans):
    latest = [
        add_cycles(make_contract("kiwami"), "2025-05", [3100, kwh])[-1] for kwh in (3300, 10, 30000)
    ]

    found = unusual_usage(months=[Month(2025, 7)])

    assert found.count == 2
    assert list(found.usual_kwh.items()) == [(latest[2].pk, 3000), (latest[1].pk, 3000)]
