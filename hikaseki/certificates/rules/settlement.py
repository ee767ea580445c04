"""What a retailer owes a site whose green kWh it could not cover, and by when."""

import math
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from hikaseki.core.bank_days import bank_day_on_or_before


@dataclass(frozen=True, slots=True)
class PricedVolume:
    """The green kWh of a year that were billed at one price."""

    unit_price: Decimal
    kwh: int


@dataclass(frozen=True, slots=True)
class Shortfall:
    green_kwh: int
    covered_kwh: int
    volumes: tuple[PricedVolume, ...]
    premium: Decimal

    @property
    def kwh(self) -> int:
        return max(self.green_kwh - self.covered_kwh, 0)

    @property
    def average_price(self) -> Fraction:
        billed_kwh = sum(volume.kwh for volume in self.volumes)
        if not billed_kwh:
            return Fraction(0)
        yen = sum(Fraction(volume.unit_price) * volume.kwh for volume in self.volumes)
        return Fraction(yen, billed_kwh)

    @property
    def unit_price(self) -> Fraction:
        return self.average_price + Fraction(self.premium)

    @property
    def yen(self) -> int:
        """Cut to whole yen once, at the end: the average itself is never rounded."""
        return math.floor(self.unit_price * self.kwh)


def written_price(price: Fraction) -> Decimal:
    """To ten places. It is rounded up, so that a reader who multiplies is not left a yen short."""
    return Decimal(math.ceil(price * 10**10)).scaleb(-10)


def payment_deadline(year: int) -> date:
    """31 August of the next year, or the last day before it on which banks are open."""
    return bank_day_on_or_before(date(year + 1, 8, 31))
