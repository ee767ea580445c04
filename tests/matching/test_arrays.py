from datetime import date

import pytest

from hikaseki.core.periods import Period
from hikaseki.matching._arrays import area_output, site_loads, write_half_hours
from hikaseki.matching.models import AreaMonth, HalfHourSwitch, SiteMonth
from hikaseki.matching.queries._in_use import is_matching_in_use
from hikaseki.matching.rules._areas import facility_area
from tests.support.book import make_site

pytestmark = pytest.mark.django_db


def test_half_hours_come_back_in_their_places_across_months():
    one, other = make_site().pk, make_site().pk
    write_half_hours(SiteMonth, [(one, date(2024, 2, 29), range(100))])

    absent, wh = site_loads([other, one], Period(date(2024, 2, 28), date(2024, 3, 3))).tolist()

    assert absent == [-1] * 192
    assert wh == [-1] * 48 + list(range(100)) + [-1] * 44
    stored = SiteMonth.objects.order_by("month").values_list("known_count", "total_wh")
    assert list(stored) == [(48, sum(range(48))), (52, sum(range(48, 100)))]


def test_a_missing_figure_leaves_the_stored_one_and_a_whole_areas_demand_fits():
    curve, day = AreaMonth.curve_of("03", "solar"), date(2025, 2, 1)
    write_half_hours(AreaMonth, [(curve, day, [1, 2, 3])])
    write_half_hours(AreaMonth, [(curve, day, [-1, 30 * 10**9, 0])])

    wh = area_output([("03", "solar")], Period.inclusive(day, day))

    assert wh[0, :4].tolist() == [1, 30 * 10**9, 0, -1]


def test_matching_is_in_use_once_a_site_is_switched_on():
    site = make_site()
    assert not is_matching_in_use()
    HalfHourSwitch.objects.create(site=site)
    assert is_matching_in_use()


@pytest.mark.parametrize(
    ("grid_area", "location", "area"),
    [
        ("", "新潟県長岡市", "02"),
        ("", "静岡県沼津市", "04"),
        ("03", "静岡県沼津市", "03"),
        ("", "", ""),
    ],
)
def test_a_facilitys_area_follows_its_prefecture_unless_set(grid_area, location, area):
    assert facility_area(grid_area=grid_area, location=location) == area
