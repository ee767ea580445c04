"""Why another system's amount for a period may differ from ours, by trying its likely slips."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from hikaseki.billing.rules.inputs import OptionInputs, Price
from hikaseki.billing.rules.pricing import exact_parts_yen, metered_kwh, quantities, yen_per_kwh
from hikaseki.core.exact import SEN_PER_YEN

_TAX_PERCENTS = (0, 8, 10)
_HIGHEST_LOSS_PERCENT = 12


class DifferenceCause(StrEnum):
    ROUNDING = "rounding"
    REPEATED = "repeated"
    TAX = "tax"
    LOSS_RATE = "loss_rate"
    TRADING_FEE = "trading_fee"
    VOLUME_TERMS = "volume_terms"
    PRICE = "price"
    KWH = "kwh"
    UNEXPLAINED = "unexplained"
    NOT_BILLED_THERE = "not_billed_there"
    NO_CONTRACT = "no_contract"
    NO_READING = "no_reading"
    NOT_COVERED = "not_covered"
    OTHER_START = "other_start"
    HELD = "held"


class Explanation(NamedTuple):
    cause: DifferenceCause
    # What the other system seems to have used, or what is lacking here.
    detail: str = ""


def explanations(
    theirs_sen: int, ours_sen: int, inputs: Sequence[OptionInputs], *, their_kwh: int | None
) -> list[Explanation]:
    """The likeliest cause or, where a price and a kWh figure would both give theirs, both."""
    volumes = [quantities(i.volume, i.kwh, i.backup_kwh, i.usage_before) for i in inputs]
    kwh, price = sum(each.billed_kwh for each in volumes), inputs[0].price
    usage = sum(each.usage_kwh for each in volumes)
    if their_kwh is not None and their_kwh not in (kwh, usage):
        return [Explanation(DifferenceCause.KWH, f"{their_kwh:,} kWh")]
    if not theirs_sen:
        return [Explanation(DifferenceCause.NOT_BILLED_THERE)]
    if not kwh or not ours_sen:
        return [Explanation(DifferenceCause.PRICE if kwh else DifferenceCause.KWH)]
    # The price and the trading fee are rounded apart, and each by less than a yen.
    parts = sum(len(yen_per_kwh(each.price)) for each in inputs)
    theirs, ours = Fraction(theirs_sen, SEN_PER_YEN), Fraction(ours_sen, SEN_PER_YEN)
    slack = Fraction(parts, 1 if theirs.denominator == 1 else SEN_PER_YEN)

    def gives_theirs(other: Price, other_kwh: int = kwh) -> bool:
        return abs(sum(exact_parts_yen(other, other_kwh)) - theirs) < slack

    if abs(theirs - ours) < 1 or gives_theirs(price):
        return [Explanation(DifferenceCause.ROUNDING)]
    if _differs_in_tax(theirs, ours, price):
        return [Explanation(DifferenceCause.TAX)]
    if price.unit_fee and gives_theirs(price._replace(unit_fee=None)):
        return [Explanation(DifferenceCause.TRADING_FEE)]
    metered = metered_kwh(inputs[0].volume, inputs[0].kwh, inputs[0].backup_kwh)
    green = sum(each.green_kwh for each in volumes)
    if any(gives_theirs(price, other) for other in (metered, usage, green)):
        return [Explanation(DifferenceCause.VOLUME_TERMS)]

    found = [
        Explanation(DifferenceCause.LOSS_RATE, detail)
        for detail, other in _other_losses(price, ours / theirs)
        if gives_theirs(other)
    ][:1]
    # An amount is a straight line in the unit price, and in the kWh.
    base = sum(exact_parts_yen(price._replace(unit_price=Decimal(0)), kwh))
    per_yen = yen_per_kwh(price._replace(unit_price=Decimal(1)))[0] * kwh
    unit_price = Decimal(round((theirs - base) / per_yen * SEN_PER_YEN)).scaleb(-2)
    if unit_price > 0 and gives_theirs(price._replace(unit_price=unit_price)):
        found.append(Explanation(DifferenceCause.PRICE, f"{unit_price} 円/kWh"))
    other_kwh = round(theirs / ours * kwh)
    if their_kwh is None and other_kwh > 0 and gives_theirs(price, other_kwh):
        found.append(Explanation(DifferenceCause.KWH, f"{other_kwh:,} kWh"))
    return found or [Explanation(DifferenceCause.UNEXPLAINED)]


def _differs_in_tax(theirs: Fraction, ours: Fraction, price: Price) -> bool:
    """Left out, at another rate, or added to a price that already includes it."""
    own = Fraction(_TAX_PERCENTS[-1] if price.tax_percent is None else price.tax_percent)
    factors = [(100 + percent) / (100 + own) for percent in _TAX_PERCENTS] + [(100 + own) / 100]
    return any(abs(ours * factor - theirs) <= 1 for factor in factors if factor != 1)


def _other_losses(price: Price, ours_to_theirs: Fraction) -> Iterator[tuple[str, Price]]:
    """The price under the loss rate that their amount implies, and under × (1 + loss)."""
    if (loss := price.loss_percent) is None:
        return
    percent = Decimal(round((100 - (100 - Fraction(loss)) * ours_to_theirs) * 10)).scaleb(-1)
    if 0 <= percent <= _HIGHEST_LOSS_PERCENT:
        yield f"{percent}%", price._replace(loss_percent=percent)
    yield f"× (1 + {loss.normalize():f}%)", price._replace(loss_percent=100 * loss / (100 + loss))
