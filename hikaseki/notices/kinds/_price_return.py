"""What makes 精算通知 a 適格返還請求書: the supply whose price is returned, and its tax."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from hikaseki.billing.models import Charge, TaxRate
from hikaseki.certificates.models import Settlement
from hikaseki.core import formats
from hikaseki.core.periods import Period
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules._provisional import spans
from hikaseki.notices.rules.blocks import Block


@dataclass
class BilledSupply:
    """A contract's billed days of one year, and their green kWh by tax rate (None if unknown)."""

    days: list[Period] = field(default_factory=list)
    kwh_by_rate: Counter[Decimal | None] = field(default_factory=Counter)


def supplies(*, year: int, contract_ids: Iterable[int]) -> dict[int, BilledSupply]:
    rates = list(TaxRate.objects.order_by("-starts_on"))
    charges = Charge.objects.live().filter(
        contract__in=list(contract_ids), plan_year=year, green_kwh__gt=0
    )
    found: dict[int, BilledSupply] = defaultdict(BilledSupply)
    for contract_id, first_day, last_day, read_on, kwh in charges.values_list(
        "contract", "first_day", "last_day", "read_on", "green_kwh"
    ):
        found[contract_id].days.append(Period.inclusive(first_day, last_day))
        found[contract_id].kwh_by_rate[_tax_percent(rates, first_day, read_on)] += kwh
    return found


def _tax_percent(newest_first: Sequence[TaxRate], first_day: date, read_on: date) -> Decimal | None:
    for rate in newest_first:
        keeps_old = first_day < rate.starts_on and read_on <= (rate.transition_last_day or date.min)
        if rate.starts_on <= read_on and not keeps_old:
            return rate.percent
    return None


def _yen_by_rate(
    rows: Sequence[Settlement], of: dict[int, BilledSupply]
) -> Counter[Decimal | None]:
    """Divides each site's sum by its green kWh at each rate, without losing a yen."""
    yen: Counter[Decimal | None] = Counter()
    for row in rows:
        volumes = of[row.contract_id].kwh_by_rate or Counter({None: 1})
        counted = given = 0
        for rate in sorted(volumes, key=lambda rate: rate or 0):
            counted += volumes[rate]
            share = row.yen * counted // volumes.total() - given
            yen[rate] += share
            given += share
    return +yen


def price_return_blocks(
    rows: Sequence[Settlement], of: dict[int, BilledSupply], *, invoice_number: str
) -> list[Block]:
    if not (paying := [row for row in rows if row.yen]):
        return []
    by_rate = _yen_by_rate(paying, of)
    lacking = "消費税率" if None in by_rate else "" if invoice_number else "登録番号"
    days = (each for row in paying for each in of[row.contract_id].days)
    return [
        blocks.heading("対価の返還について" + ("" if lacking else "（適格返還請求書）")),
        blocks.key_values(
            ("登録番号", invoice_number),
            ("返還の年月日", formats.japanese_date(max(row.settled_on for row in rows))),
            ("もとになった供給の期間", "\n".join(spans(days))),
            ("内容", f"「{rows[0].contract.plan.name}」の料金の返還（環境価値不足精算金）"),
            *(_taxed(rate, yen) for rate, yen in by_rate.items() if rate is not None),
        ),
        blocks.notes(
            "返還の年月日は、精算金が確定した日です。消費税額等は、税率ごとに1円未満を切り捨てています。",
            lacking and f"{lacking}の記載がないため、この書面は適格返還請求書にはあたりません。",
        ),
    ]


def _taxed(percent: Decimal, yen: int) -> tuple[str, str]:
    tax = int(yen * percent // (100 + percent))
    return (
        f"税率{formats.number(percent)}%対象（税込）",
        f"{formats.number(yen)} 円（うち消費税額等 {formats.number(tax)} 円）",
    )
