"""Facilities, lots and allocations for tests, written through the real operations."""

from itertools import count

from hikaseki.certificates.models import Facility, Lot, Withdrawal
from hikaseki.certificates.operations import allocation
from hikaseki.certificates.operations.stock import save_facility, save_lot
from hikaseki.certificates.operations.withdrawals import save_withdrawal
from hikaseki.contracts.models import Holder
from tests.support.book import day

_serial = count(1)


def make_facility(code=None, **fields):
    serial = next(_serial)
    usual = {
        "code": code or f"TF{serial:05}",
        "name": f"見本第{serial}太陽光発電所",
        "source_type": "solar",
        "location": "茨城県つくば市見本1-1",
        "commissioned_on": "2019-06-01",
    }
    facility = Facility(**{**usual, **fields})
    save_facility(facility=facility)
    return facility


def make_lot(holder, kwh, kind="fit", *, year=2025, acquired_on=None, **fields):
    """Untracked unless given a `facility`."""
    lot = Lot(
        holder=Holder.objects.get(code=holder),
        kind=kind,
        kwh=kwh,
        year=year,
        acquired_on=day(acquired_on or f"{year}-09-01"),
        **{"number": f"TL{next(_serial):05}", **fields},
    )
    save_lot(lot=lot)
    return lot


def withdraw(lot, kwh=None, *, on="2026-06-05", reason="sold"):
    withdrawal = Withdrawal(lot=lot, kwh=kwh, withdrawn_on=day(on), reason=reason)
    save_withdrawal(withdrawal=withdrawal, as_of=day(on))
    return withdrawal


def allocate(year=2025, *, as_of=None, holder="ennet", confirm=True):
    """The holder's allocation, by default confirmed on 10 June after the year."""
    (outcome,) = allocation.allocate(
        year=year,
        as_of=day(as_of or f"{year + 1}-06-10"),
        holder=Holder.objects.get(code=holder),
        confirm=confirm,
    )
    return outcome.allocation


def lines(version):
    """Sorted (contract number, certificate number, tier, kWh)."""
    return sorted(version.lines.values_list("contract__number", "source__number", "tier", "kwh"))
