"""Half hours for tests, in Wh from 0:00 on a day."""

from hikaseki.matching._arrays import write_half_hours
from hikaseki.matching.models import AreaMonth, FacilityMonth, SiteMonth
from tests.support.billing import add_reading, bill
from tests.support.book import day, make_contract

# Each adds up to 48 kWh. The sun shines from 6:00 to 18:00.
FLAT = [1000] * 48
SUN = [0] * 12 + [2000] * 24 + [0] * 12


def record_load(contract, wh, first_day="2025-04-01"):
    write_half_hours(SiteMonth, [(contract.site_id, day(first_day), wh)])


def record_generation(facility, wh, first_day="2025-04-01"):
    write_half_hours(FacilityMonth, [(facility.pk, day(first_day), wh)])


def record_area(wh, first_day="2025-04-01", *, area="03", source_type="solar"):
    write_half_hours(AreaMonth, [(AreaMonth.curve_of(area, source_type), day(first_day), wh)])


def billed_april(plan="ntt-ae-value", *, load=FLAT, kwh=1440, **fields):
    """A contract for April 2025 alone, with that day's load on each of its days."""
    contract = make_contract(plan, "2025-04-01", "2025-04-30", **fields)
    add_reading(contract, "2025-04-01", "2025-04-30", kwh)
    if load:
        record_load(contract, load * 30)
    bill("2025-05")
    return contract
