"""From a charge's inputs to its kWh and yen, in integers, rounding only where the plans do."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from operator import sub
from typing import NamedTuple

from hikaseki.billing.rules.inputs import FeeInputs, OptionInputs, Price, VolumeTerms
from hikaseki.contracts.rules._price_rules import price_rule
from hikaseki.contracts.rules.vocabulary import AmountRounding, KwhRounding, VolumeRule
from hikaseki.core.exact import SEN_PER_YEN, half_up, round_up, whole

_KWH_ROUNDINGS = {KwhRounding.HALF_UP.value: half_up, KwhRounding.UP.value: round_up}
_SEN_CUT_TO = {AmountRounding.CUT_TO_SEN.value: 1, AmountRounding.CUT_TO_YEN.value: SEN_PER_YEN}


class Quantities(NamedTuple):
    usage_kwh: int
    green_kwh: int
    billed_kwh: int


def metered_kwh(volume: VolumeTerms, kwh: Decimal, backup_kwh: Decimal) -> int:
    if backup_kwh and VolumeRule(volume.rule) is VolumeRule.RATIO_OR_FIXED:
        return whole(kwh) + whole(backup_kwh)
    return whole(kwh)


def covered_usage(volume: VolumeTerms, kwh: Decimal, backup_kwh: Decimal) -> Fraction:
    return Fraction(metered_kwh(volume, kwh, backup_kwh) * volume.covered_days, volume.reading_days)


def quantities(
    volume: VolumeTerms, kwh: Decimal, backup_kwh: Decimal, usage_before: Fraction | None = None
) -> Quantities:
    """What a reading adds to its billing period, which rounds once however many it has."""
    if usage_before is None:
        scaled = metered_kwh(volume, kwh, backup_kwh) * volume.covered_days
        return period_quantities(volume, scaled, volume.reading_days)
    usage = usage_before + covered_usage(volume, kwh, backup_kwh)
    now, before = (period_quantities(volume, *u.as_integer_ratio()) for u in (usage, usage_before))
    return Quantities._make(map(sub, now, before))


def period_quantities(volume: VolumeTerms, numerator: int, denominator: int) -> Quantities:
    """A billing period's kWh, from its usage as a fraction, so that it is rounded only once."""
    rounded = _KWH_ROUNDINGS[volume.kwh_rounding]
    usage = green = rounded(numerator, denominator)
    if volume.ratio is not None:
        percent, scale = volume.ratio.as_integer_ratio()
        green = rounded(numerator * percent, denominator * scale * 100)
    elif volume.fixed_kwh is not None:
        fixed = volume.fixed_kwh * volume.cycles
        green = min(usage, rounded(fixed * volume.period_covered_days, volume.period_days))
    return Quantities(
        usage, green, max(green, minimum_kwh(volume)) if volume.minimum_kwh else green
    )


def minimum_kwh(volume: VolumeTerms) -> int:
    minimum = (volume.minimum_kwh or 0) * volume.cycles
    return half_up(minimum * volume.period_covered_days, volume.period_days)


def yen_per_kwh(price: Price) -> list[Fraction]:
    """The price, then any trading fee, each with losses and tax. They are cut separately."""
    kept = 1 - Fraction(price.loss_percent or 0) / 100
    taxed = 1 + Fraction(price.tax_percent or 0) / 100
    parts = (price.unit_price, price.unit_fee)
    return [Fraction(part) / kept * taxed for part in parts if part is not None]


def exact_parts_yen(price: Price, billed_kwh: int) -> list[Fraction]:
    """The amount, then any trading fee, before they are cut."""
    bands = price_rule(price.basis).bands(price.tariff, billed_kwh)
    amount = sum(yen_per_kwh(price._replace(unit_price=yen))[0] * kwh for yen, kwh in bands)
    return [Fraction(amount), *(fee * billed_kwh for fee in yen_per_kwh(price)[1:])]


def green_kwh_by_price(inputs: OptionInputs, green_kwh: int) -> Counter[Decimal]:
    """The prices that a charge's green kWh bore, after its billing period's earlier readings."""
    rule, before = price_rule(inputs.price.basis), inputs.priced_before
    by_price: Counter[Decimal] = Counter()
    for sign, period_kwh in ((1, before + green_kwh), (-1, before)):
        for unit_price, kwh in rule.bands(inputs.price.tariff, period_kwh):
            by_price[unit_price] += sign * kwh
    return by_price


def amount_parts_sen(price: Price, billed_kwh: int) -> list[int]:
    step, rates = _steps_per_kwh(price)
    if price.tiers:
        return [yen * SEN_PER_YEN // step * step for yen in exact_parts_yen(price, billed_kwh)]
    return [billed_kwh * numerator // denominator * step for numerator, denominator in rates]


def amount_sen(price: Price, billed_kwh: int, priced_before: int = 0) -> int:
    """What these kWh add to their billing period's amount, which is cut once."""
    total = sum(amount_parts_sen(price, priced_before + billed_kwh))
    return total - sum(amount_parts_sen(price, priced_before)) if priced_before else total


def fee_sen(inputs: FeeInputs) -> int:
    return int(inputs.fee_yen * (1 + Fraction(inputs.tax_percent) / 100) * SEN_PER_YEN)


@lru_cache(maxsize=8192)
def _steps_per_kwh(price: Price) -> tuple[int, list[tuple[int, int]]]:
    """The sen to which amounts are cut, and how many such steps a kWh costs."""
    step = _SEN_CUT_TO[price.amount_rounding]
    return step, [(rate * SEN_PER_YEN / step).as_integer_ratio() for rate in yen_per_kwh(price)]
