"""Numbers and dates as people read them, on screens and in documents."""

from datetime import date
from decimal import Decimal

from hikaseki.core.exact import yen_from_sen


def number(value: int | Decimal, *, min_places: int = 0) -> str:
    """A number with thousands separators, and no more decimals than it needs."""
    integer, _, places = f"{Decimal(value):,f}".partition(".")
    places = places.rstrip("0").ljust(min_places, "0")
    return f"{integer}.{places}" if places else integer


def kwh(value: int | Decimal) -> str:
    return f"{number(value)} kWh"


def sen(value: int) -> str:
    """An amount held in sen, as yen with two decimals and no unit."""
    return number(yen_from_sen(value), min_places=2)


def unit_price(value: Decimal) -> str:
    return number(value, min_places=2)


def japanese_date(day: date) -> str:
    return f"{day.year}年{day.month}月{day.day}日"


def japanese_period(first_day: date, last_day: date) -> str:
    return f"{japanese_date(first_day)}～{japanese_date(last_day)}"


def supply_point(digits: str) -> str:
    """22 digits, grouped as on a meter slip."""
    return "-".join([digits[:2], *(digits[start : start + 4] for start in range(2, 22, 4))])
