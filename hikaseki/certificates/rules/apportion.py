"""Sharing whole kWh in proportion."""

from collections.abc import Sequence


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
    if total == sum(least):
        return list(least)
    if total == sum(most):
        return list(most)
    shares = [0] * len(weights)
    free: Sequence[int] = range(len(weights))
    # Whichever side oversteps its bounds by more is certain to end on them (Bitran and Hax).
    while whole := sum(weights[i] for i in free):
        under = {i: gap for i in free if (gap := least[i] * whole - total * weights[i]) > 0}
        over = {i: gap for i in free if (gap := total * weights[i] - most[i] * whole) > 0}
        if not under and not over:
            break
        pinned, bound = (under, least) if sum(under.values()) > sum(over.values()) else (over, most)
        for i in pinned:
            shares[i] = bound[i]
            total -= bound[i]
        free = [i for i in free if i not in pinned]

    claim_to_round_up = {}
    for i in free:
        shares[i], remainder = divmod(total * weights[i], whole)
        if remainder:
            claim_to_round_up[i] = remainder + (whole if before and before[i] > shares[i] else 0)
    left = total - sum(shares[i] for i in free)
    for i in sorted(claim_to_round_up, key=claim_to_round_up.__getitem__, reverse=True)[:left]:
        shares[i] += 1
    return shares
