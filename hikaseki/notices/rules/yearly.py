"""The wording of the two yearly notices."""

from collections.abc import Sequence
from dataclasses import dataclass

from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.core import formats
from hikaseki.notices.rules import blocks, coverage
from hikaseki.notices.rules.blocks import Block
from hikaseki.notices.rules.coverage import SiteYear

_NOTHING_LEFT = "訂正の結果、この年度に対象となる電力量はなくなりました。"


@dataclass(frozen=True)
class CustomerYear:
    plan_name: str
    clause: str
    holder_name: str
    year: int
    sites: Sequence[SiteYear]


def attribute_notice(subject: CustomerYear) -> list[Block]:
    sites = subject.sites
    if not sites:
        return [blocks.paragraph(_NOTHING_LEFT)]
    covers = coverage.covers_of(sites)
    others = {
        "J-クレジット": sum(c.kwh for c in covers if c.kind == LotKind.J_CREDIT),
        "再エネ指定なしの非化石証書": sum(c.kwh for c in covers if c.kind == LotKind.NON_RENEWABLE),
        "不足量": sum(site.shortfall_kwh for site in sites),
    }
    return [
        blocks.paragraph(
            f"「{subject.plan_name}」で{subject.year}年度にお届けした電気について、"
            "割り当てた環境価値と、その由来となった発電設備を次のとおりお知らせいたします。"
        ),
        blocks.figures(
            _green(sites),
            ("再エネ指定の非化石証書", formats.kwh(coverage.renewable_kwh(covers))),
            *((label, formats.kwh(kwh)) for label, kwh in others.items() if kwh),
        ),
        *_tables(subject),
    ]


def balance_certificate(subject: CustomerYear) -> list[Block]:
    sites = subject.sites
    disclaimer = blocks.callout(
        "この書面は当社が発行するものです。日本卸電力取引所（JEPX）が発行する証明書ではありません。"
    )
    if not sites:
        return [blocks.paragraph("この年度に対象となる電力量はありません。"), disclaimer]
    covers = coverage.covers_of(sites)
    tracked = [c for c in covers if c.plant and c.kind != LotKind.J_CREDIT]
    renewable = coverage.renewable_kwh(tracked)
    others = {
        "同（再エネ指定なし）": sum(cover.kwh for cover in tracked) - renewable,
        "トラッキングなし": sum(
            c.kwh for c in covers if not c.plant and c.kind != LotKind.J_CREDIT
        ),
        "J-クレジット": sum(c.kwh for c in covers if c.kind == LotKind.J_CREDIT),
        "不足量": sum(site.shortfall_kwh for site in sites),
    }
    return [
        blocks.paragraph(
            f"「{subject.plan_name}」において、{subject.year}年度に当社がお客さまのために使用した"
            "トラッキング付非化石証書は、次のとおりであることを証明いたします。"
        ),
        blocks.figures(
            _green(sites),
            ("トラッキング付（再エネ指定）", formats.kwh(renewable)),
            *((label, formats.kwh(kwh)) for label, kwh in others.items() if kwh),
        ),
        disclaimer,
        *_tables(subject),
    ]


def _green(sites: Sequence[SiteYear]) -> tuple[str, str]:
    label = f"環境価値電力量（{formats.number(len(sites))}契約）" if sites[1:] else "環境価値電力量"
    return label, formats.kwh(sum(site.green_kwh for site in sites))


def _tables(subject: CustomerYear) -> list[Block]:
    sites = subject.sites
    covers = coverage.covers_of(sites)
    tables = [blocks.heading("割当の内訳"), coverage.summary_table(sites)]
    sums_plants = len(sites) > 1 and any(cover.plant for cover in covers)
    if sums_plants:
        shortfall = sum(site.shortfall_kwh for site in sites)
        tables += [blocks.heading("発電設備ごとの合計"), coverage.plant_table(covers, shortfall)]
    return [
        *tables,
        blocks.heading("需要場所ごとの明細"),
        coverage.site_table(sites, in_full=not sums_plants),
        blocks.notes(
            *coverage.explanations(sites),
            f"証書は{subject.holder_name}が調達したものです。証書の番号は、その管理上の番号です。"
            if covers
            else "",
            subject.clause and f"この書面は、{subject.clause}に基づくものです。",
        ),
    ]
