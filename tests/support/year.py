"""A small year that is ready for July's notice."""

from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.certificates import allocate, make_facility, make_lot


def allocated_year():
    """One contract of 1,200 kWh in plan year 2025, covered in full."""
    contract = make_contract("ntt-ae-value", "2025-04-01", "2026-03-31")
    add_cycles(contract, "2025-04", [100] * 12)
    bill("2026-04")
    make_lot("ennet", 1200, facility=make_facility(name="見本の丘太陽光発電所"))
    allocate(2025, as_of="2026-06-10", holder="ennet")
    return contract
