"""Missing readings on the calendar."""

import pytest

from hikaseki.backoffice.calendar.queries import pressing
from hikaseki.billing.queries import _missing_lines
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract

pytestmark = pytest.mark.usefixtures("plans")


def lines(as_of):
    _missing_lines.look_for_missing_readings(as_of=day(as_of))
    return [each.key for each in pressing(as_of=day(as_of)) if each.key.startswith("missing-")]


@pytest.mark.parametrize("most_followed", [1, 1000])
def test_a_missing_reading_has_a_line_until_it_comes(monkeypatch, most_followed):
    monkeypatch.setattr(_missing_lines, "MOST_FOLLOWED", most_followed)
    late, punctual = make_contract("ntt-ae-value"), make_contract("ntt-ae-value")
    add_cycles(punctual, "2025-04", [100] * 3)
    add_cycles(late, "2025-04", [100])
    bill("2025-06")
    assert lines("2025-06-07") == []
    assert lines("2025-06-08") == ["missing-readings:2025-06"]
    add_cycles(late, "2025-06", [100])
    bill("2025-07")
    assert lines("2025-07-08") == ["missing-readings-of-year:2025"]
    add_cycles(late, "2025-05", [100])
    assert lines("2025-07-08") == []
    bill("2025-07")
    assert lines("2025-07-09") == []
