import pytest

from hikaseki.contracts.operations.metering_changes import change_site_from
from tests.support.book import day, make_contract
from tests.support.sample import import_text


@pytest.mark.usefixtures("plans")
def test_an_import_names_readings_whose_metering_day_changed_unrecorded():
    site = make_contract("ntt-ae-value").site
    # Drifted, then the long reading into the new day, then a cycle of the new day.
    days = ["2025-05-29,2025-06-30", "2025-07-01,2025-08-15", "2025-08-16,2025-09-15"]
    rows = [f"{site.supply_point},{each},100" for each in days]
    table = "\n".join(["供給地点特定番号,開始日,終了日,使用電力量", *rows])
    _heading, named = import_text("usage", table, dry_run=True).details["remarks"]
    assert "2025-08-16～2025-09-15" in named

    change_site_from(site=site, starts_on=day("2025-08-01"), metering_day=16)
    assert not import_text("usage", table).details["remarks"]
