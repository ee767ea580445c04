"""Exact rounding. Money is kept as whole sen (0.01 yen), so that SQL only ever sums integers."""

from decimal import Decimal

SEN_PER_YEN = 100


def half_up(numerator: int, denominator: int) -> int:
    """The nearest whole number to a non-negative quotient; a half goes up."""
    return (2 * numerator + denominator) // (2 * denominator)


def round_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def whole(value: Decimal) -> int:
    """A non-negative decimal, rounded half up."""
    return half_up(*value.as_integer_ratio())


def yen_from_sen(sen: int) -> Decimal:
    return Decimal(sen).scaleb(-2)
