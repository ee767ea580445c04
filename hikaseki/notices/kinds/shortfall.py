"""不足通知 and 精算通知: one of each per customer, plan and year, listing its sites.

Both follow a person's act and are issued with it. The sweep closes only those with nothing to pay.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import Any

from django.db.models import Sum
from django.utils import translation

from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.models import (
    BankAccount,
    PaymentLine,
    Settlement,
    ShortfallDeclaration,
    ShortfallGround,
)
from hikaseki.certificates.queries._bank_directory import office_names
from hikaseki.certificates.queries._doubts import first_doubt
from hikaseki.certificates.queries.settlements import DueSettlements, due_settlements
from hikaseki.certificates.queries.transfers import account_of
from hikaseki.certificates.rules.settlement import written_price
from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.core import formats
from hikaseki.notices.kinds._price_return import price_return_blocks, supplies
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.letters import letterheads
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules._provisional import spans
from hikaseki.notices.rules.blocks import Block, TableColumn

_GROUNDS: dict[str, str] = {
    ShortfallGround.DEMAND: "対象となる電力量が当社の想定を上回ったため",
    ShortfallGround.PROCUREMENT: "非化石証書の調達状況が悪化したため",
    ShortfallGround.FORCE_MAJEURE: "不可抗力や法令の変更など、当社の責めによらない事由のため",
}


def shortfall_drafts(*, year: int, customer_ids: Sequence[int]) -> Iterator[Draft]:
    declared = ShortfallDeclaration.objects.current().filter(year=year)
    for (customer, plan), rows in _by_customer_and_plan(declared, customer_ids).items():
        yield Draft(
            kind=NoticeKind.SHORTFALL,
            subject=f"{customer.pk}:{plan.pk}:{year}",
            plan=plan,
            year=year,
            customer=customer,
            title=f"{year}年度 環境価値の不足に関するお知らせ",
            blocks=_shortfall_blocks(plan, year, rows),
            facts=[row.pk for row in rows],
        )


def settlement_drafts(*, year: int, customer_ids: Sequence[int], as_of: date) -> Iterator[Draft]:
    """What was settled, with the notified sites that came to nothing."""
    due = due_settlements(year=year, as_of=as_of, customer_ids=customer_ids)
    for draft in _settlement_drafts(due, year, customer_ids, as_of):
        if draft.facts:
            yield draft


def closing_drafts(*, year: int, customer_ids: Sequence[int], as_of: date) -> Iterator[Draft]:
    """The same for the sweep, which leaves money to `settle` and waits for every figure."""
    due = due_settlements(year=year, as_of=as_of, customer_ids=customer_ids)
    to_settle = {settlement.contract.customer for settlement in due.new}
    doubts: dict[Customer | None, list[Doubt]] = defaultdict(list)
    for contract in due.unread:
        doubts[contract.customer].append(Doubt.MISSING_READING)
    for held in due.held:
        doubts[held.contract.customer].append(held.doubt)
    for draft in _settlement_drafts(due, year, customer_ids, as_of):
        if doubt := first_doubt(doubts[draft.customer]):
            yield replace(draft, waits_for=doubt, is_held_back=True)
        elif draft.customer not in to_settle:
            yield draft


def _settlement_drafts(
    due: DueSettlements, year: int, customer_ids: Sequence[int], as_of: date
) -> Iterator[Draft]:
    claims = PaymentLine.objects.filter(
        is_live=True, settlement__year=year, payment__customer__in=customer_ids
    ).values_list("settlement__contract")
    claimed = dict(claims.annotate(Sum("settlement__difference_yen")))
    settled = _by_customer_and_plan(Settlement.objects.current().filter(year=year), customer_ids)
    for row in due.nothing_to_pay:
        settled[row.contract.customer, row.contract.plan].append(row)
    paying = (row.contract_id for rows in settled.values() for row in rows if row.yen)
    supplied = supplies(year=year, contract_ids=paying)
    heads = letterheads(plan.retailer_id for _customer, plan in settled)
    open_contracts = {row.contract for row in due.new} | {held.contract for held in due.held}
    declared = ShortfallDeclaration.objects.current().filter(year=year)
    for (customer, plan), declarations in _by_customer_and_plan(declared, customer_ids).items():
        rows = sorted(settled[customer, plan], key=lambda row: row.contract.number)
        paid_yen = sum(claimed.get(row.contract_id, 0) for row in rows)
        closed = [each for each in declarations if each.contract not in open_contracts]
        stated = {row.contract_id: row.pk for row in rows if row.pk}
        content = [blocks.paragraph("不足量は、まだ確定していません。")]
        if rows:
            content = _settlement_blocks(customer, plan, year, rows, paid_yen, as_of)
            content[1:1] = _unread_warning(rows, due)
            number = heads[plan.retailer_id].invoice_number
            content += price_return_blocks(rows, supplied, invoice_number=number)
        yield Draft(
            kind=NoticeKind.SETTLEMENT,
            subject=f"{customer.pk}:{plan.pk}:{year}",
            plan=plan,
            year=year,
            customer=customer,
            title=f"{year}年度 環境価値不足精算金のお知らせ",
            blocks=content,
            # A shortfall notice that no settlement answers, or a repeated one, is news too.
            facts=[
                *stated.values(),
                *(f"closes {e.pk}" for e in closed if e.contract_id not in stated or e.version > 1),
            ],
            closes=[each.pk for each in closed],
        )


def _unread_warning(rows: Sequence[Settlement], due: DueSettlements) -> list[Block]:
    unread = [
        f"契約番号 {row.contract.number}：{'、'.join(spans(due.unread[row.contract]))}"
        for row in rows
        if row.contract in due.unread
    ]
    text = "次の期間は検針値が未着のため、含みません。精算金が変わる場合は改めてお知らせします。"
    return [blocks.callout("\n".join([text, *unread]))] if unread else []


def _by_customer_and_plan(
    records: Any, customer_ids: Sequence[int]
) -> dict[tuple[Customer, Plan], list[Any]]:
    rows = (
        records.filter(contract__customer__in=customer_ids)
        .select_related("contract__customer__bank_account", "contract__plan", "contract__site")
        .order_by("contract__number")
    )
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.contract.customer, row.contract.plan].append(row)
    return grouped


def _shortfall_blocks(plan: Plan, year: int, rows: Sequence[ShortfallDeclaration]) -> list[Block]:
    total_kwh = sum(row.expected_kwh for row in rows)
    due_on = date(year + 1, 8, 31)
    is_late = max(row.declared_on for row in rows) > due_on
    when = "精算金の確定後、速やかに" if is_late else f"{formats.japanese_date(due_on)}までに"
    return [
        blocks.paragraph(
            f"誠に恐れ入りますが、「{plan.name}」の{year}年度分につきまして、"
            "下記の需要場所に付与する環境価値が不足する見込みとなりましたので、お知らせいたします。"
            "付与できなかった電力量については、当社からお客さまへ環境価値不足精算金をお支払いいたします。"
        ),
        blocks.figures(("対象年度", f"{year}年度"), ("想定不足量", formats.kwh(total_kwh))),
        blocks.heading("対象となる需要場所"),
        blocks.table(
            [
                TableColumn("需要場所"),
                TableColumn("事由"),
                TableColumn("想定不足量 (kWh)", 0, numeric=True),
            ],
            [
                *(
                    [
                        site_cell(row.contract),
                        _GROUNDS[row.ground],
                        formats.number(row.expected_kwh),
                    ]
                    for row in rows
                ),
                blocks.total("合計", "", formats.number(total_kwh)),
            ],
        ),
        blocks.heading("精算について"),
        blocks.key_values(
            ("精算金（税込）", f"（料金単価 ＋ {_premiums(rows)}）× 確定した不足量"),
            ("当社からのお支払い", f"{when}、ご指定の口座へお振込みいたします"),
        ),
        blocks.notes(
            "想定不足量は現時点の見込みです。不足量と精算金は、確定しだい改めてお知らせします。",
            "代替の非化石証書やJ-クレジットで環境価値を付与した電力量は、不足量に含みません。",
            "振込先の口座をまだお知らせいただいていない場合は、当社までご連絡ください。",
            _basis(plan),
        ),
    ]


def _settlement_blocks(
    customer: Customer,
    plan: Plan,
    year: int,
    rows: Sequence[Settlement],
    paid_yen: int,
    as_of: date,
) -> list[Block]:
    total_yen = sum(row.yen for row in rows)
    total_kwh = sum(row.shortfall_kwh for row in rows)
    return [
        blocks.paragraph(
            f"「{plan.name}」の{year}年度分につきまして、環境価値の不足量と精算金が"
            "下記のとおり確定しましたので、お知らせいたします。"
            + ("" if total_kwh else "先にお知らせした不足は解消し、精算金はございません。")
        ),
        blocks.figures(("不足量", formats.kwh(total_kwh)), ("精算金（税込）", _yen(total_yen))),
        _settlement_table(rows, total_kwh, total_yen),
        blocks.heading("当社からのお支払いについて"),
        *_payment_blocks(customer, total_yen, paid_yen, rows[0].due_on, as_of),
        blocks.notes(
            f"精算金は（料金単価 ＋ {_premiums(rows)}）× 不足量で、"
            "需要場所ごとに1円未満を切り捨てています。",
            *(
                f"契約番号 {row.contract.number} は、個別の合意により精算の対象外です。"
                for row in rows
                if row.shortfall_kwh and not row.pk
            ),
            *(_average_note(row) for row in rows if row.pk and len(row.shortfall.volumes) > 1),
            "付与済みの電力量には、代替の非化石証書やJ-クレジットによるものを含みます。",
            _basis(plan),
        ),
    ]


def _settlement_table(rows: Sequence[Settlement], total_kwh: int, total_yen: int) -> Block:
    titles = ("環境価値電力量\n(kWh)", "付与済み\n(kWh)", "不足量\n(kWh)", "精算単価\n(円/kWh)")
    columns = [TableColumn(title, 0, numeric=True) for title in (*titles, "精算金\n(円)")]
    lines = [
        [
            site_cell(row.contract),
            *map(formats.number, (row.green_kwh, row.covered_kwh, row.shortfall_kwh)),
            _price(row.shortfall.unit_price) if row.pk else "―",
            formats.number(row.yen),
        ]
        for row in rows
    ]
    green = sum(row.green_kwh for row in rows)
    volumes = map(formats.number, (green, green - total_kwh, total_kwh))
    total = blocks.total("合計", *volumes, "", formats.number(total_yen))
    return blocks.table([TableColumn("需要場所"), *columns], [*lines, total])


def _payment_blocks(
    customer: Customer, total_yen: int, paid_yen: int, due_on: date, as_of: date
) -> list[Block]:
    paid = ("お支払い手続済みの額", _yen(paid_yen) if paid_yen else "")
    rest = total_yen - paid_yen
    if rest < 0:
        return [
            blocks.key_values(paid, ("お支払いが過大となった額", _yen(-rest))),
            blocks.paragraph("過大となった額のお取り扱いは、改めてご連絡いたします。"),
        ]
    if rest == 0:
        return [blocks.key_values(paid, ("今回のお支払額", "ありません"))]
    account = account_of(customer)
    when = f"{formats.japanese_date(due_on)}まで" if as_of <= due_on else "速やか"
    return [
        blocks.key_values(
            paid,
            ("今回のお支払額", _yen(rest)),
            ("お支払時期", f"{when}にお振込みいたします"),
            (
                "お振込先",
                _payee(account)
                if account
                else "口座のご登録がありません。当社までお知らせください。",
            ),
        )
    ]


@translation.override("ja")
def _payee(account: BankAccount) -> str:
    bank, branch = office_names(account)
    return (
        f"{bank}（金融機関コード {account.bank_code}）　"
        f"{branch}（支店コード {account.branch_code}）\n"
        f"{account.get_account_type_display()}　口座番号 {account.masked_number}　"
        f"{account.holder_name}"
    )


def _basis(plan: Plan) -> str:
    return plan.shortfall_clause and f"このお知らせは、{plan.shortfall_clause}に基づくものです。"


def _average_note(row: Settlement) -> str:
    parts = "、".join(
        f"{formats.unit_price(volume.unit_price)}円で{formats.kwh(volume.kwh)}"
        for volume in row.shortfall.volumes
    )
    return f"契約番号 {row.contract.number} の料金単価は、電力量による加重平均です（{parts}）。"


def site_cell(contract: Contract) -> str:
    supply_point = formats.supply_point(contract.site.supply_point)
    return f"{contract.site_name}（{contract.number}）\n{supply_point}"


def _premiums(rows: Iterable[ShortfallDeclaration | Settlement]) -> str:
    premiums = sorted({row.premium for row in rows})
    return " または ".join(f"{formats.number(premium)}円/kWh" for premium in premiums)


def _price(price: Fraction) -> str:
    return formats.unit_price(written_price(price))


def _yen(yen: int) -> str:
    return f"{formats.number(yen)} 円"
