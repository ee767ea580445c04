"""Whether a facility is known to burn no coal."""

from enum import StrEnum


class Stated(StrEnum):
    """What is on record of a fact about a facility. Values are stored."""

    UNKNOWN = "unknown"
    YES = "yes"
    NO = "no"


_BURN_NOTHING = ("solar", "wind", "hydro", "geothermal", "nuclear")


def co_firing_of(source_type: str, recorded: str) -> Stated:
    """What is recorded, or else "no" for a source that burns nothing."""
    if recorded == Stated.UNKNOWN and source_type in _BURN_NOTHING:
        return Stated.NO
    return Stated(recorded)


def is_free_of_coal(source_type: str, recorded: str) -> bool:
    return co_firing_of(source_type, recorded) == Stated.NO
