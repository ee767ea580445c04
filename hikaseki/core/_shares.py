"""The one way in which documents and charts turn amounts into shares."""

from collections.abc import Sequence
from decimal import Decimal

_TENTHS = 1000


def percentages(amounts: Sequence[int | Decimal]) -> list[Decimal]:
    """Positive amounts as percentages to one decimal, which add up to exactly 100.

    No part shows as 0, so that 100% appears only when it is true.
    """
    total = sum(amounts)
    tenths = [max(int(amount * _TENTHS // total), 1) for amount in amounts]
    while spare := (_TENTHS - sum(tenths) if amounts else 0):
        step = 1 if spare > 0 else -1
        furthest = max(
            (index for index, part in enumerate(tenths) if part + step > 0),
            key=lambda index: step * (amounts[index] * _TENTHS - tenths[index] * total),
        )
        tenths[furthest] += step
    return [Decimal(part).scaleb(-1) for part in tenths]
