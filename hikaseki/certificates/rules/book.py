"""The released address of what is in `_groups_and_pools`."""

from hikaseki.certificates.rules._groups_and_pools import (
    Group,
    Holdings,
    Pool,
    Splits,
    Stock,
    in_several_groups,
    make_pools,
)

__all__ = ["Group", "Holdings", "Pool", "Splits", "Stock", "in_several_groups", "make_pools"]
