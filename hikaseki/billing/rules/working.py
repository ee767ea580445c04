"""A charge's working, in Japanese, from its recorded inputs: each figure, step and rounding."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from hikaseki.billing.rules.inputs import FeeInputs, OptionInputs, Price, VolumeTerms
from hikaseki.billing.rules.pricing import (
    Quantities,
    amount_parts_sen,
    amount_sen,
    exact_parts_yen,
    fee_sen,
    minimum_kwh,
    period_quantities,
    quantities,
)
from hikaseki.contracts.rules._price_rules import price_rule
from hikaseki.contracts.rules.vocabulary import AmountRounding, KwhRounding, VolumeRule
from hikaseki.core.exact import SEN_PER_YEN, whole
from hikaseki.core.formats import japanese_date, kwh, number, sen, unit_price

_PLACES_SHOWN = 4


@dataclass(frozen=True)
class Step:
    title: str
    lines: list[str]
    clause: str = ""


def option_working(
    inputs: OptionInputs,
    *,
    read_on: date,
    volume_clause: str,
    amount_clause: str,
    is_final: bool = False,
) -> list[Step]:
    volume, price = inputs.volume, inputs.price
    own = quantities(volume, inputs.kwh, inputs.backup_kwh, inputs.usage_before)
    usage, usage_lines = _usage(inputs)
    period = period_quantities(volume, *usage.as_integer_ratio())
    green_lines = [*_green(volume, usage, period), *_less(period.green_kwh, own.green_kwh, kwh)]
    steps = [Step("使用電力量", usage_lines), Step("環境価値電力量", green_lines, volume_clause)]
    if volume.minimum_kwh:
        lines = [*_billed(volume, period), *_less(period.billed_kwh, own.billed_kwh, kwh)]
        steps.append(Step("請求対象電力量", lines, amount_clause))
    priced = inputs.priced_before + own.billed_kwh
    own_sen = amount_sen(price, own.billed_kwh, inputs.priced_before)
    amount_lines = [*_amount(price, priced), *_less(amount_sen(price, priced), own_sen, _yen)]
    return [
        *steps,
        Step("適用した単価・率", _rates(price, read_on, "供給終了日" if is_final else "検針日")),
        Step("金額（税込）", amount_lines, amount_clause),
    ]


def fee_working(inputs: FeeInputs, *, plan_year: int, clause: str) -> list[Step]:
    occasion = (
        "年度の途中で適用が終了したため、年度の終了後に請求します。"
        if inputs.left_early
        else "年度の最終月分の料金とあわせて請求します。"
    )
    exact = inputs.fee_yen * (1 + Fraction(inputs.tax_percent) / 100)
    formula = f"{number(inputs.fee_yen)}円 × (1 + 消費税率 {number(inputs.tax_percent)}%)"
    return [
        Step(
            "残高証明書の発行手数料",
            [
                f"{plan_year}年度分。需要場所の数にかかわらず、お客さまごとに年1回です。",
                occasion,
                f"支払期限（{japanese_date(inputs.payment_deadline)}）の時点の手数料を適用します。",
            ],
            clause,
        ),
        Step("金額（税込）", [_cut(formula, exact, fee_sen(inputs), "0.01円")], clause),
    ]


def reversal_step(reversed_sen: int) -> Step:
    return Step("取消", [f"上記の請求を取り消します：{_yen(reversed_sen)}"])


def _yen(in_sen: int) -> str:
    return f"{sen(in_sen)}円"


def _less(of_period: int, own: int, shown: Callable[[int], str]) -> list[str]:
    if of_period == own:
        return []
    return [f"同じ算定月の先の検針分 {shown(of_period - own)} を除いて {shown(own)}"]


def _usage(inputs: OptionInputs) -> tuple[Fraction, list[str]]:
    volume = inputs.volume
    total = whole(inputs.kwh)
    lines = [_metered("検針値", inputs.kwh)]
    if VolumeRule(volume.rule) is VolumeRule.RATIO_OR_FIXED and inputs.backup_kwh:
        backup = whole(inputs.backup_kwh)
        lines.append(_metered("自家発補給電力量", inputs.backup_kwh))
        lines.append(f"合計 {kwh(total)} + {kwh(backup)} = {kwh(total + backup)}")
        total += backup
    usage = Fraction(total * volume.covered_days, volume.reading_days)
    if volume.covered_days != volume.reading_days:
        days = f"適用 {volume.covered_days}日 ÷ 検針期間 {volume.reading_days}日"
        lines.append(f"日割 {kwh(total)} × {days} = {_exact(usage)} kWh")
    if inputs.usage_before is not None:
        usage += inputs.usage_before
        earlier = f"同じ算定月の先の検針分 {_exact(inputs.usage_before)} kWh"
        lines.append(f"{earlier} との合計 {_exact(usage)} kWh")
    return usage, lines


def _metered(name: str, value: Decimal) -> str:
    rounding = "" if value == whole(value) else f" → 四捨五入して {kwh(whole(value))}"
    return f"{name} {kwh(value)}{rounding}"


def _green(volume: VolumeTerms, usage: Fraction, result: Quantities) -> list[str]:
    lines = []
    if volume.ratio is not None:
        exact = usage * Fraction(volume.ratio) / 100
        last = f"{_exact(usage)} kWh × 適用割合 {number(volume.ratio)}% = {_exact(exact)} kWh"
    elif volume.fixed_kwh is not None:
        fixed, line = _share_of_period("固定電力量", volume.fixed_kwh, volume)
        lines.append(line)
        exact = min(usage, fixed)
        last = f"使用電力量 {_exact(usage)} kWh と比べて小さい方 {_exact(exact)} kWh"
    else:
        exact = usage
        last = f"使用電力量の全量 {_exact(exact)} kWh"
    if exact != result.green_kwh:
        rounding = "切り上げて" if volume.kwh_rounding == KwhRounding.UP else "四捨五入して"
        last += f" → {rounding} {kwh(result.green_kwh)}"
    return [*lines, last]


def _billed(volume: VolumeTerms, result: Quantities) -> list[str]:
    minimum = minimum_kwh(volume)
    exact, line = _share_of_period("最低料金適用電力量", volume.minimum_kwh or 0, volume)
    if exact != minimum:
        line += f" → 四捨五入して {kwh(minimum)}"
    return [
        line,
        f"環境価値電力量 {kwh(result.green_kwh)} と比べて大きい方 {kwh(result.billed_kwh)}",
    ]


def _share_of_period(name: str, monthly_kwh: int, volume: VolumeTerms) -> tuple[Fraction, str]:
    covered, days = volume.period_covered_days, volume.period_days
    share = Fraction(monthly_kwh * volume.cycles * covered, days)
    scaling = "" if volume.cycles == 1 else f" × 検針期間 {volume.cycles}か月分"
    if covered != days:
        scaling += f" × 適用 {covered}日 ÷ {days}日"
    result = f" = {_exact(share)} kWh" if scaling else ""
    return share, f"{name} {kwh(monthly_kwh)}{scaling}{result}"


def _rates(price: Price, read_on: date, occasion: str) -> list[str]:
    source = price_rule(price.basis).source(price.price_year)
    tax = "税込" if price.tax_percent is None else "税抜"
    lines = [f"料金単価 {unit_price(price.unit_price)}円/kWh（{tax}、{source}）"]
    lines += [f"{kwh(above)} を超える分 {unit_price(yen)}円/kWh" for above, yen in price.tiers]
    if price.unit_fee is not None:
        lines.append(
            f"売買手数料 {unit_price(price.unit_fee)}円/kWh（{tax}、{price.fee_year}年度）"
        )
    if price.loss_percent is not None:
        lines.append(f"損失率 {number(price.loss_percent)}%（算定月の初日時点）")
    if price.tax_percent is not None:
        day = f"{japanese_date(read_on)}の{occasion}"
        why = f"{day}時点"
        if price.tax_is_transitional:
            why = f"税率の変更前から続くご使用分で、{day}が経過措置の期間内のため、変更前の税率"
        lines.append(f"消費税率 {number(price.tax_percent)}%（{why}）")
    return lines


def _amount(price: Price, billed_kwh: int) -> list[str]:
    factors = ""
    if price.loss_percent is not None:
        factors += f" ÷ (1 − {number(price.loss_percent)}%)"
    if price.tax_percent is not None:
        factors += f" × (1 + {number(price.tax_percent)}%)"
    unit = "1円" if price.amount_rounding == AmountRounding.CUT_TO_YEN else "0.01円"
    parts = amount_parts_sen(price, billed_kwh)
    bands = price_rule(price.basis).bands(price.tariff, billed_kwh)
    banded = " + ".join(f"{kwh(volume)} × {unit_price(yen)}円" for yen, volume in bands)
    formulas = [f"({banded})" if factors and len(bands) > 1 else banded]
    if price.unit_fee is not None:
        formulas.append(f"{kwh(billed_kwh)} × {unit_price(price.unit_fee)}円")
    exact = exact_parts_yen(price, billed_kwh)
    lines = [
        _cut(formula + factors, yen, part, unit)
        for formula, yen, part in zip(formulas, exact, parts, strict=True)
    ]
    if len(parts) == 1:
        return lines
    total = f"合計 {sen(parts[0])}円 + {sen(parts[1])}円 = {sen(sum(parts))}円"
    return [f"料金 {lines[0]}", f"売買手数料 {lines[1]}", total]


def _cut(formula: str, exact_yen: Fraction, result_sen: int, unit: str) -> str:
    if exact_yen * SEN_PER_YEN == result_sen:
        return f"{formula} = {sen(result_sen)}円"
    return f"{formula} = {_exact(exact_yen)}円 → {unit}未満を切り捨てて {sen(result_sen)}円"


def _exact(value: Fraction) -> str:
    """A value in full or cut with an ellipsis, since rounding could hide a step's effect."""
    scaled = value * 10**_PLACES_SHOWN
    shown = Decimal(int(scaled)).scaleb(-_PLACES_SHOWN)
    return number(shown) if scaled.denominator == 1 else f"{shown:,f}…"
