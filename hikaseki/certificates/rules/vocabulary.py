"""Kinds of certificate and the tiers of a promise. Values are stored."""

from datetime import date
from enum import StrEnum


class LotKind(StrEnum):
    FIT = "fit"
    NON_FIT = "non_fit"
    NON_RENEWABLE = "non_renewable"
    J_CREDIT = "j_credit"


RENEWABLE_KINDS = (LotKind.FIT, LotKind.NON_FIT)


class Tier(StrEnum):
    PROMISED = "promised"
    SUBSTITUTE = "substitute"
    LAST_RESORT = "last_resort"


def default_expiry(year: int) -> date:
    """The last day on which a certificate of that year can be allocated."""
    return date(year + 1, 6, 30)
