"""What covered a site's year, and the tables in which yearly notices show it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from datetime import date
from typing import Any

from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind, Tier
from hikaseki.core import formats
from hikaseki.core.periods import Period
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules.blocks import Block, Row, TableColumn

_KIND_NAMES: dict[str, str] = {
    LotKind.FIT: "FIT非化石証書",
    LotKind.NON_FIT: "非FIT非化石証書（再エネ指定）",
    LotKind.NON_RENEWABLE: "非FIT非化石証書（再エネ指定なし）",
    LotKind.J_CREDIT: "J-クレジット",
}
_SHORT_KIND_NAMES: dict[str, str] = {
    LotKind.FIT: "FIT",
    LotKind.NON_FIT: "非FIT(再エネ指定)",
    LotKind.NON_RENEWABLE: "非FIT(再エネ指定なし)",
    LotKind.J_CREDIT: "J-クレジット",
}
_KWH = TableColumn("割当量（kWh）", 0, numeric=True)
_NOTHING = "―"


@dataclass(frozen=True, slots=True)
class Plant:
    code: str
    name: str
    source_type: str
    location: str
    commissioned_on: date | None


@dataclass(frozen=True, slots=True)
class Cover:
    tier: str
    kind: str
    lot_number: str
    plant: Plant | None
    kwh: int

    @property
    def tier_name(self) -> str:
        return "ご契約どおり" if self.tier == Tier.PROMISED else "代替"


@dataclass(frozen=True, slots=True)
class SiteYear:
    contract_number: str
    name: str
    supply_point: str
    period: Period | None
    green_kwh: int
    covers: list[Cover]

    @property
    def shortfall_kwh(self) -> int:
        return self.green_kwh - sum(cover.kwh for cover in self.covers)


def stated_facts(sites: Sequence[SiteYear]) -> list[Any]:
    """What a correction is measured by: a renamed site or a reworded note corrects nothing."""
    return [
        [site.contract_number, site.green_kwh, [_cover_facts(cover) for cover in site.covers]]
        for site in sites
    ]


def _cover_facts(cover: Cover) -> list[Any]:
    plant = [str(fact) for fact in astuple(cover.plant)] if cover.plant else []
    return [str(cover.tier), str(cover.kind), cover.lot_number, cover.kwh, *plant]


def covers_of(sites: Iterable[SiteYear]) -> list[Cover]:
    return [cover for site in sites for cover in site.covers]


def renewable_kwh(covers: Iterable[Cover]) -> int:
    return sum(cover.kwh for cover in covers if cover.kind in RENEWABLE_KINDS)


def summary_table(sites: Sequence[SiteYear]) -> Block:
    green = sum(site.green_kwh for site in sites)
    totals: Counter[tuple[str, str]] = Counter()
    for cover in sorted(covers_of(sites), key=_summary_order):
        tracking = "" if cover.plant or cover.kind == LotKind.J_CREDIT else "　トラッキングなし"
        totals[cover.tier_name, _KIND_NAMES[cover.kind] + tracking] += cover.kwh
    if shortfall := sum(site.shortfall_kwh for site in sites):
        totals["不足", "環境価値を割り当てられなかった電力量"] = shortfall
    rows: list[Row] = [
        [tier, kind, formats.number(kwh), _share(kwh, green)]
        for (tier, kind), kwh in totals.items()
    ]
    columns = [
        TableColumn("区分", 0),
        TableColumn("証書の種類"),
        TableColumn("電力量（kWh）", 0, numeric=True),
        TableColumn("割合", 0, numeric=True),
    ]
    return blocks.table(
        columns, [*rows, blocks.total("合計", "環境価値電力量", formats.number(green), "")]
    )


def _summary_order(cover: Cover) -> tuple[int, int, bool]:
    return list(Tier).index(Tier(cover.tier)), list(_KIND_NAMES).index(cover.kind), not cover.plant


def _share(part: int, whole: int) -> str:
    """Cut, so that nothing short of everything ever reads 100%."""
    tenths = part * 1000 // whole
    return f"{tenths // 10}.{tenths % 10}%" if tenths else "0.1%未満"


def plant_table(covers: Iterable[Cover]) -> Block:
    totals: Counter[tuple[Plant, str]] = Counter()
    for cover in covers:
        if cover.plant:
            totals[cover.plant, cover.kind] += cover.kwh
    rows: list[Row] = [
        [_SHORT_KIND_NAMES[kind], *_plant_cells(plant, in_full=True), formats.number(kwh)]
        for (plant, kind), kwh in totals.most_common()
    ]
    columns = [TableColumn("証書の種類", 0), *_PLANT_COLUMNS, _KWH]
    return blocks.table(
        columns, [*rows, blocks.total("合計", "", "", "", formats.number(totals.total()))]
    )


def site_table(sites: Sequence[SiteYear], *, in_full: bool) -> Block:
    """`in_full` adds each plant's ID and age, for a notice that has no table of plants."""
    columns = [TableColumn("区分", 0), TableColumn("証書の種類・番号", 4), *_PLANT_COLUMNS, _KWH]
    return blocks.table(columns, [row for site in sites for row in _site_rows(site, in_full)])


def _site_rows(site: SiteYear, in_full: bool) -> Iterator[Row]:
    supply_point = formats.supply_point(site.supply_point)
    detail = f"供給地点特定番号 {supply_point}　契約番号 {site.contract_number}"
    if site.period:
        detail += f"　{formats.japanese_period(site.period.start, site.period.last_day)}"
    yield blocks.section(site.name, detail)
    for cover in site.covers:
        certificate = f"{_SHORT_KIND_NAMES[cover.kind]}\n{cover.lot_number}"
        untracked = _NOTHING if cover.kind == LotKind.J_CREDIT else "トラッキングなし"
        plant = [_NOTHING, untracked, _NOTHING]
        if cover.plant:
            plant = _plant_cells(cover.plant, in_full=in_full)
        yield [cover.tier_name, certificate, *plant, formats.number(cover.kwh)]
    if site.shortfall_kwh:
        yield ["不足", "割当なし", _NOTHING, _NOTHING, _NOTHING, formats.number(site.shortfall_kwh)]
    if len(site.covers) + bool(site.shortfall_kwh) > 1:
        yield blocks.total("計", "環境価値電力量", "", "", "", formats.number(site.green_kwh))


_PLANT_COLUMNS = [
    TableColumn("電源種別", 0),
    TableColumn("発電設備名", 5),
    TableColumn("所在地", 4),
]


def _plant_cells(plant: Plant, *, in_full: bool) -> list[str]:
    name = f"{plant.name}\n設備ID {plant.code}" if in_full else plant.name
    if in_full and plant.commissioned_on:
        name += f"\n{formats.japanese_date(plant.commissioned_on)} 運転開始"
    return [plant.source_type or _NOTHING, name, plant.location or _NOTHING]


def explanations(sites: Sequence[SiteYear]) -> list[str]:
    """A note for each kind of line that appears, and for no other."""
    covers = covers_of(sites)
    kinds = {cover.kind for cover in covers}
    applicable = {
        "「代替」は、ご契約どおりの証書が足りないため、それに代えて割り当てたものです。": any(
            cover.tier != Tier.PROMISED for cover in covers
        ),
        "「トラッキングなし」の証書には、発電設備の情報が付いていません。": any(
            not cover.plant and cover.kind != LotKind.J_CREDIT for cover in covers
        ),
        "J-クレジットは再エネ電力由来のもので、非化石証書ではありません。": (
            LotKind.J_CREDIT in kinds
        ),
        "再エネ指定なしの証書を割り当てた電力量は、再生可能エネルギーとしては扱えません。": (
            LotKind.NON_RENEWABLE in kinds
        ),
        "「不足」の電力量には、環境価値が付与されていません。": any(
            site.shortfall_kwh for site in sites
        ),
    }
    return [
        "環境価値電力量は、このプランを適用した電力量の年度の合計です。期間は所定の計量日によるもので、"
        "実際の検針日とは数日異なることがあります。割合は0.1%未満を切り捨てています。",
        *(note for note, applies in applicable.items() if applies),
    ]
