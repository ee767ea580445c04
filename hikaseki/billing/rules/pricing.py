"""From a charge's inputs to its kWh and yen, in integers, rounding only where the plans do."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from hikaseki.billing.rules.inputs import FeeInputs, Price, Volume
from hikaseki.contracts.rules.vocabulary import AmountRounding, KwhRounding, VolumeRule
from hikaseki.core.exact import SEN_PER_YEN, half_up, round_up, whole


class Quantities(NamedTuple):
    usage_kwh: int
    green_kwh: int
    billed_kwh: int


def quantities(
    volume: Volume, kwh: Decimal, backup_kwh: Decimal, green_before: int, billed_before: int
) -> Quantities:
    rounded = round_up if volume.kwh_rounding == KwhRounding.UP else half_up
    metered = whole(kwh)
    if backup_kwh and volume.rule == VolumeRule.RATIO_OR_FIXED:
        metered += whole(backup_kwh)
    # Usage on the covered days is this over `reading_days`. It is never rounded on the way.
    scaled = metered * volume.covered_days
    usage = green = rounded(scaled, volume.reading_days)

    if volume.ratio is not None:
        percent, denominator = volume.ratio.as_integer_ratio()
        green = rounded(scaled * percent, volume.reading_days * denominator * 100)
    elif volume.fixed_kwh is not None:
        allowance = rounded(volume.fixed_kwh * volume.period_covered_days, volume.period_days)
        green = min(usage, allowance - green_before)

    if not volume.minimum_kwh:
        return Quantities(usage, green, green)
    return Quantities(usage, green, max(green_before + green, minimum_kwh(volume)) - billed_before)


def minimum_kwh(volume: Volume) -> int:
    return half_up((volume.minimum_kwh or 0) * volume.period_covered_days, volume.period_days)


def yen_per_kwh(price: Price) -> list[Fraction]:
    """The price, then any trading fee, each with losses and tax. They are cut separately."""
    kept = 1 - Fraction(price.loss_percent or 0) / 100
    taxed = 1 + Fraction(price.tax_percent or 0) / 100
    parts = (price.unit_price, price.unit_fee)
    return [Fraction(part) / kept * taxed for part in parts if part is not None]


def amount_parts_sen(price: Price, billed_kwh: int) -> list[int]:
    step, rates = _steps_per_kwh(price)
    return [billed_kwh * numerator // denominator * step for numerator, denominator in rates]


def amount_sen(price: Price, billed_kwh: int) -> int:
    return sum(amount_parts_sen(price, billed_kwh))


def fee_sen(inputs: FeeInputs) -> int:
    return int(inputs.fee_yen * (1 + Fraction(inputs.tax_percent) / 100) * SEN_PER_YEN)


@lru_cache(maxsize=8192)
def _steps_per_kwh(price: Price) -> tuple[int, list[tuple[int, int]]]:
    """The sen to which amounts are cut, and how many such steps a kWh costs."""
    step = SEN_PER_YEN if price.amount_rounding == AmountRounding.CUT_TO_YEN else 1
    return step, [(rate * SEN_PER_YEN / step).as_integer_ratio() for rate in yen_per_kwh(price)]
