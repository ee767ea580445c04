"""A small billed year to allocate."""

from decimal import Decimal

from hikaseki.billing.operations.readings import save_reading
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.certificates import make_facility, make_lot


def billed_contract(number, *kwhs, plan="ntt-ae-value", year=2025, **fields):
    """With a reading for each month from April."""
    contract = make_contract(plan, f"{year}-04-01", number=number, **fields)
    add_cycles(contract, f"{year}-04", kwhs)
    bill(f"{year + 1}-04")
    return contract


def correct(contract, kwh, *, billed=True):
    """Corrects the contract's first reading."""
    reading = contract.site.readings.earliest("first_day")
    reading.kwh = Decimal(kwh)
    save_reading(reading=reading)
    if billed:
        bill("2026-06")


def tracked(number, kwh, kind="fit", holder="ennet", **fields):
    """A lot from a facility of its own."""
    return make_lot(holder, kwh, kind, number=number, facility=make_facility(), **fields)
