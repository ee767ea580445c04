"""The named rules that a plan's row selects, and the facts they speak of. Values are stored."""

from enum import StrEnum


class Voltage(StrEnum):
    LOW = "low"
    HIGH = "high"
    EXTRA_HIGH = "extra_high"


class VolumeRule(StrEnum):
    """How usage becomes green kWh and billed kWh."""

    USAGE = "usage"
    RATIO = "ratio"
    USAGE_WITH_MINIMUM = "usage_with_minimum"
    RATIO_OR_FIXED = "ratio_or_fixed"

    @property
    def takes_ratio(self) -> bool:
        return self in (VolumeRule.RATIO, VolumeRule.RATIO_OR_FIXED)


class KwhRounding(StrEnum):
    HALF_UP = "half_up"
    UP = "up"


class AmountRounding(StrEnum):
    CUT_TO_SEN = "sen"
    CUT_TO_YEN = "yen"


class PriceBasis(StrEnum):
    CONTRACT = "contract"
    PLAN_BY_CYCLE = "plan_by_cycle"
    PLAN_BY_FISCAL_YEAR = "plan_by_fiscal_year"


class YearRule(StrEnum):
    APRIL = "april"
    MARCH = "march"
    MARCH_UNLESS_FIRST = "march_unless_first"


class CertificateClass(StrEnum):
    """Which lots a tier of a plan's promise accepts."""

    RENEWABLE = "renewable"
    TRACKED_RENEWABLE = "tracked_renewable"
    LOCAL_RENEWABLE = "local_renewable"
    NON_RENEWABLE = "non_renewable"
    J_CREDIT = "j_credit"
