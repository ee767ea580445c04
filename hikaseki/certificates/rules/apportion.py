"""Sharing whole kWh in proportion."""

from collections.abc import Sequence

from hikaseki.core._numpy import Integers, integers, np

_LARGEST_PRODUCT = 2**62


def apportion(
    total: int,
    weights: Sequence[int],
    *,
    least: Sequence[int],
    most: Sequence[int],
    before: Sequence[int] | None = None,
) -> list[int]:
    """Shares that add up to `total`, as near to proportional as their bounds allow.

    Rounding up goes first to those who had more `before`, and then by largest remainder.
    """
    columns = map(integers, (weights, least, most, before or [0] * len(weights)))
    shares: list[int] = _apportioned(total, *columns).tolist()
    return shares


def _apportioned(
    total: int, weights: Integers, least: Integers, most: Integers, before: Integers
) -> Integers:
    for bound in (least, most):
        if total == bound.sum():
            return bound.copy()
    shares, free = np.zeros_like(weights), np.arange(len(weights))
    if max(total * int(weights.max()), int(most.max()) * int(weights.sum())) >= _LARGEST_PRODUCT:
        # Python's own integers are slower, but never overflow.
        weights, least, most = (each.astype(object) for each in (weights, least, most))
    # Whichever side oversteps its bounds by more is certain to end on them (Bitran and Hax).
    while whole := int(weights.sum()):
        under, over = least * whole > total * weights, most * whole < total * weights
        if not (under.any() or over.any()):
            break
        bounds = int(least[under].sum() + most[over].sum())
        is_more_under = bounds * whole > total * int(weights[under | over].sum())
        pinned, bound = (under, least) if is_more_under else (over, most)
        shares[free[pinned]] = bound[pinned]
        total -= int(bound[pinned].sum())
        free, weights, least, most = (each[~pinned] for each in (free, weights, least, most))

    shares[free], remainders = total * weights // whole, total * weights % whole
    claims = remainders + whole * ((remainders > 0) & (before[free] > shares[free]))
    shares[free[np.argsort(-claims, kind="stable")[: total - shares[free].sum()]]] += 1
    return shares
