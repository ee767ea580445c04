"""A solution in the shape in which it is stored."""

from collections.abc import Iterable, Sequence
from hashlib import blake2b

from hikaseki.certificates.rules.promises import TIER_OF, Standing

COVERED_FIELDS = (
    "green_kwh",
    "promised_kwh",
    "named_kwh",
    "substitute_kwh",
    "last_resort_kwh",
    "shortfall_kwh",
)
_TIER_NAMES = tuple(tier.value for tier in TIER_OF)
_NAMED = int(Standing.NAMED)

# A lot, the tier, kWh, and the part of them that is from the named facility.
Line = tuple[int, str, int, int]


def covered(green_kwh: int, by_standing: Sequence[int]) -> tuple[int, int, int, int, int, int]:
    """The values of `COVERED_FIELDS`."""
    named, promised, substitute, last_resort = by_standing
    return green_kwh, named + promised, named, substitute, last_resort, green_kwh - sum(by_standing)


def lines_of(shares: Sequence[tuple[int, int, int]]) -> list[Line]:
    """A contract's shares, with one line for each lot and tier."""
    merged: dict[tuple[int, str], Line] = {}
    for lot, standing, kwh in shares:
        tier, named = _TIER_NAMES[standing], kwh if standing == _NAMED else 0
        if known := merged.get((lot, tier)):
            kwh, named = kwh + known[2], named + known[3]
        merged[lot, tier] = lot, tier, kwh, named
    return list(merged.values())


def fingerprint(
    green_kwh: int, lines: Iterable[Line], lot_texts: Sequence[str] | dict[int, str]
) -> int:
    """64 bits that stand for all that a customer is told of a contract's year."""
    told = sorted([f"{lot_texts[lot]} {tier} {kwh} {named}" for lot, tier, kwh, named in lines])
    digest = blake2b("\n".join([str(green_kwh), *told]).encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
