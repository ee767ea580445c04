from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hikaseki.contracts.rules.renewal import TermCalendar, TermRule
from hikaseki.contracts.rules.statuses import NEXT_STATUSES, OfferStatus, RequestStatus
from hikaseki.contracts.rules.timing import NoticePeriod, after_months
from hikaseki.contracts.rules.versions import amended, figures_on, own_figures, reverted
from hikaseki.core.periods import Month
from tests.support.book import day

days = st.dates(date(2023, 1, 1), date(2029, 12, 31))


@given(days, st.integers(1, 31), st.integers(0, 120))
def test_the_effective_date_is_the_first_metering_date_after_the_notice(asked, metering, notice):
    expected = asked + timedelta(days=notice + 1)
    while expected != Month.of(expected).day(metering):
        expected += timedelta(days=1)
    period = NoticePeriod(days=notice)
    assert period.effective_on(requested_on=asked, metering_day=metering) == expected


@pytest.mark.parametrize(
    ("start", "months", "after"),
    [
        ("2025-01-15", 3, "2025-04-15"),
        ("2025-11-30", 3, "2026-03-01"),
        ("2023-11-29", 3, "2024-02-29"),
        ("2024-02-29", 12, "2025-03-01"),
    ],
)
def test_a_period_of_months_ends_with_a_month_that_lacks_its_day(start, months, after):
    assert after_months(day(start), months) == day(after)


@given(days, st.none() | days, days, st.sampled_from(TermRule))
def test_terms_follow_one_another_without_gap_or_overlap(first_day, main_end, probe, rule):
    calendar = TermCalendar.of(rule, first_day, main_end)
    probe = max(probe, first_day)
    term = calendar.term_holding(probe)
    following = calendar.term_holding(term.end)
    assert probe in term
    assert following.start == term.end
    assert following.days in (365, 366)


@pytest.mark.parametrize(
    ("rule", "first_day", "main_end", "first_term_ends"),
    [
        ("main_contract", "2025-03-15", None, "2026-03-14"),
        ("main_contract", "2025-03-15", "2027-09-30", "2027-09-30"),
        ("main_contract", "2025-03-15", "2021-09-30", "2025-09-30"),
        ("fiscal_year", "2025-03-16", "2025-09-30", "2025-03-31"),
        ("fiscal_year", "2025-04-01", None, "2026-03-31"),
    ],
)
def test_the_first_term_ends_by_the_plans_rule(rule, first_day, main_end, first_term_ends):
    calendar = TermCalendar.of(TermRule(rule), day(first_day), day(main_end))
    assert calendar.term_holding(day(first_day)).last_day == day(first_term_ends)


def test_the_map_covers_every_status_and_never_crosses_between_records():
    assert set(NEXT_STATUSES) == {*RequestStatus, *OfferStatus}
    for family in (set(RequestStatus), set(OfferStatus)):
        assert all(NEXT_STATUSES[status] <= family for status in family)


starts = st.dates(date(2025, 1, 1), date(2025, 1, 8))
figures = st.fixed_dictionaries({"ratio": st.integers(1, 3), "price": st.integers(1, 3)})


@given(st.dictionaries(starts, figures, min_size=1), starts)
def test_reverting_a_change_restores_every_days_figures(timeline, start):
    start = max(start, min(timeline))
    changed = amended(timeline, start, {"price": 9})
    assert figures_on(changed, start) == figures_on(timeline, start) | {"price": 9}
    restored = reverted(changed, start, ["price"], own_figures(timeline, start, ["price"]))
    for number in range(1, 10):
        probe = date(2025, 1, number)
        assert figures_on(restored, probe) == figures_on(timeline, probe)
