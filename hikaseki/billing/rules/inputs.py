"""Everything that a charge is computed from, as it is kept in `Charge.inputs`.

These are named tuples rather than dataclasses because a run builds and hashes millions of them.
"""

import json
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from hikaseki.contracts.rules._price_rules import Tariff, Tiers


class VolumeTerms(NamedTuple):
    """How a reading becomes green and billed kWh."""

    rule: str
    kwh_rounding: str
    ratio: Decimal | None
    fixed_kwh: int | None
    minimum_kwh: int | None
    reading_days: int
    covered_days: int
    # The same two counts over the customer's readings in the cycle, which make one billing period.
    period_days: int
    period_covered_days: int
    # How many times the fixed kWh and the minimum apply.
    cycles: int = 1


class Price(NamedTuple):
    """How billed kWh become yen. A rate that the plan does not use is None."""

    basis: str
    amount_rounding: str
    unit_price: Decimal
    price_year: int | None = None
    loss_percent: Decimal | None = None
    unit_fee: Decimal | None = None
    fee_year: int | None = None
    tax_percent: Decimal | None = None
    tiers: Tiers = ()
    # True when a transitional period kept the rate before the one in force.
    tax_is_transitional: bool | None = None

    @property
    def tariff(self) -> Tariff:
        return Tariff(self.unit_price, self.tiers)


class OptionInputs(NamedTuple):
    volume: VolumeTerms
    price: Price
    kwh: Decimal
    backup_kwh: Decimal
    # The exact usage of the billing period's earlier readings; None if this is the first.
    usage_before: Fraction | None = None
    # The kWh that those readings billed at this same price.
    priced_before: int = 0

    def to_json(self) -> str:
        own = f'"kwh":"{self.kwh}"'
        if self.backup_kwh:
            own += f',"backup_kwh":"{self.backup_kwh}"'
        if self.usage_before is not None:
            own += f',"usage_before":"{self.usage_before}","priced_before":{self.priced_before}'
        return f"{{{own},{_shared_members(self.volume, self.price)}}}"

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "OptionInputs":
        values = {name: Decimal(v) if name in _DECIMALS else v for name, v in stored.items()}
        values["tiers"] = tuple((above, Decimal(yen)) for above, yen in stored.get("tiers", ()))
        whole_reading = {
            "covered_days": values["reading_days"],
            "period_days": values["reading_days"],
            "period_covered_days": values.get("covered_days", values["reading_days"]),
            "cycles": 1,
        }
        values = whole_reading | values
        return cls(
            VolumeTerms._make(values.get(name) for name in VolumeTerms._fields),
            Price._make(values.get(name) for name in Price._fields),
            values["kwh"],
            values.get("backup_kwh", Decimal(0)),
            Fraction(values["usage_before"]) if "usage_before" in values else None,
            stored.get("priced_before", 0),
        )


class FeeInputs(NamedTuple):
    fee_yen: int
    tax_percent: Decimal
    payment_deadline: date
    left_early: bool

    def to_json(self) -> str:
        return json.dumps(self._asdict(), default=str)

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "FeeInputs":
        deadline = date.fromisoformat(stored["payment_deadline"])
        tax_percent = Decimal(stored["tax_percent"])
        return cls(stored["fee_yen"], tax_percent, deadline, stored["left_early"])


MIGRATED_KEY = '"migrated"'


def as_migrated(inputs: str) -> str:
    """Marks a line's stored inputs as those of something that the old system billed."""
    return f"{{{MIGRATED_KEY}:true,{inputs[1:]}"


_DECIMALS = {"kwh", "backup_kwh", "ratio", "unit_price", "loss_percent", "unit_fee", "tax_percent"}


def _only_usage_differs(one: str, other: str) -> bool:
    """Whether two option charges' inputs, as JSON text, have the same terms, days and price."""
    usage = dict.fromkeys(("kwh", "backup_kwh", "usage_before", "priced_before"))
    return bool(json.loads(one) | usage == json.loads(other) | usage)


@lru_cache(maxsize=8192)
def _shared_members(volume: VolumeTerms, price: Price) -> str:
    """Leaves out what `from_stored` can infer, which is most of it for a whole, lone reading."""
    values = volume._asdict() | price._asdict()
    if volume.period_days == volume.reading_days:
        del values["period_days"], values["period_covered_days"]
    if volume.covered_days == volume.reading_days:
        del values["covered_days"]
    if volume.cycles == 1:
        del values["cycles"]
    present = {name: value for name, value in values.items() if value not in (None, ())}
    return json.dumps(present, default=str, separators=(",", ":"))[1:-1]


# Released name.
Volume = VolumeTerms
