"""A month's statement, as a letter and as rows. Both are Japanese in every language."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from hikaseki.billing.models import Charge
from hikaseki.contracts.models import Customer
from hikaseki.core import formats
from hikaseki.core.periods import Month
from hikaseki.notices.letters import compose_letter, render_letters
from hikaseki.notices.models import Letterhead
from hikaseki.notices.rules import blocks

_KINDS: dict[str, str] = {
    Charge.Kind.OPTION: "オプション料金",
    Charge.Kind.CERTIFICATE_FEE: "発行手数料",
}
_TABLE = [
    blocks.Column("ご利用期間", 1),
    blocks.Column("区分", 0),
    blocks.Column("使用量\n(kWh)", 0, numeric=True),
    blocks.Column("環境価値\n(kWh)", 0, numeric=True),
    blocks.Column("請求対象\n(kWh)", 0, numeric=True),
    blocks.Column("金額\n(円・税込)", 0, numeric=True),
]
COLUMNS = (
    *("請求月", "契約番号", "需要場所名", "供給地点特定番号", "プラン", "区分"),
    *("開始日", "終了日", "年度"),
    *("使用電力量", "環境価値電力量", "請求対象電力量", "金額"),
)


def statement_rows(month: Month, lines: Sequence[Charge]) -> Iterator[tuple[object, ...]]:
    for line in lines:
        contract = line.contract
        site = (contract.site_name, contract.site.supply_point)
        yield (
            *(str(month), contract.number, *site, line.plan.name),
            *(_kind(line), line.first_day, line.last_day, line.plan_year),
            *(line.usage_kwh, line.green_kwh, line.billed_kwh, line.amount),
        )


def statement_pdf(
    *,
    letterhead: Letterhead,
    customer: Customer,
    month: Month,
    lines: Sequence[Charge],
    dated: date,
) -> bytes:
    rows = []
    for contract, its_lines in groupby(lines, lambda line: line.contract):
        own = list(its_lines)
        rows.append(
            blocks.section(contract.site_name, f"{own[0].plan.name}　契約番号 {contract.number}")
        )
        for line in own:
            days = f"{line.first_day:%Y/%m/%d}～{line.last_day:%Y/%m/%d}"
            rows.append([days, _kind(line), *_sums([line])])
    usage, green, _billed, amount = totals = _sums(lines)
    content = [
        blocks.figures(
            ("オプション料金等（税込）", f"{amount} 円"),
            ("ご使用量", f"{usage} kWh"),
            ("環境価値電力量", f"{green} kWh"),
        ),
        blocks.table(_TABLE, [*rows, blocks.total("合計", "", *totals)]),
        blocks.notes(
            "この明細は請求書・領収書ではありません。金額は電気料金とあわせてご請求します。",
            "「取消」は、以前のご請求を訂正するために同じ額を差し引くものです。"
            if any(line.is_reversal for line in lines)
            else "",
            "作成日までに確定した料金を記載しています。計算の根拠はお客さまポータルでご覧いただけます。",
        ),
    ]
    letter = compose_letter(
        letterhead=letterhead,
        customer=customer,
        title=f"ご利用明細（{month.year}年{month.number}月ご請求分）",
        blocks=content,
        dated=dated,
    )
    return render_letters([letter], dated=dated)


def _kind(line: Charge) -> str:
    return _KINDS[line.kind] + ("（取消）" if line.is_reversal else "")


def _sums(lines: Sequence[Charge]) -> list[str]:
    return [
        formats.number(sum(line.usage_kwh for line in lines)),
        formats.number(sum(line.green_kwh for line in lines)),
        formats.number(sum(line.billed_kwh for line in lines)),
        formats.sen(sum(line.amount_sen for line in lines)),
    ]
