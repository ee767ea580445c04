"""What covered a site's year, and the tables in which yearly notices show it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from datetime import date
from typing import Any

from hikaseki.certificates.rules._designation import ORIGIN_NAMES, DesignatedPlant, Origin
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind, Tier
from hikaseki.core import formats
from hikaseki.core._shares import percentages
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
_KWH = TableColumn("電力量（kWh）", 0, numeric=True)
_NOTHING = "―"
_STANDINGS = (*ORIGIN_NAMES.values(), "ご契約どおり", "代替", "不足")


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
    # Its kWh by how they stand to a facility that the contract named.
    origins: Sequence[tuple[Origin, int]] = ()

    @property
    def tier_name(self) -> str:
        return "ご契約どおり" if self.tier == Tier.PROMISED else "代替"

    def parts(self) -> list[tuple[str, int]]:
        """Its kWh under each word of the column 区分."""
        origins = self.origins or [(Origin.PLAIN, self.kwh)]
        return [(ORIGIN_NAMES.get(origin, self.tier_name), kwh) for origin, kwh in origins]


@dataclass(frozen=True, slots=True)
class SiteYear:
    contract_number: str
    name: str
    supply_point: str
    period: Period | None
    green_kwh: int
    covers: list[Cover]
    designated: Sequence[DesignatedPlant] = ()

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
        for standing, kwh in cover.parts():
            totals[standing, _KIND_NAMES[cover.kind] + tracking] += kwh
    if shortfall := sum(site.shortfall_kwh for site in sites):
        totals["不足", "環境価値を割り当てられなかった電力量"] = shortfall
    keys = sorted(totals, key=lambda key: _STANDINGS.index(key[0]))
    shares = percentages([totals[key] for key in keys])
    rows: list[Row] = [
        [*key, formats.number(totals[key]), f"{share}%"]
        for key, share in zip(keys, shares, strict=True)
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


def plant_table(covers: Iterable[Cover], shortfall_kwh: int = 0) -> Block:
    """Ends with the kWh that have no plant, so that its total is the year's green kWh."""
    totals: Counter[tuple[Plant | None, str]] = Counter()
    for cover in covers:
        totals[cover.plant, cover.kind] += cover.kwh
    rows: list[Row] = [
        [_SHORT_KIND_NAMES[kind], *_plant_cells(plant, kind, in_full=True), formats.number(kwh)]
        for (plant, kind), kwh in sorted(totals.most_common(), key=lambda row: not row[0][0])
    ]
    if shortfall_kwh:
        rows.append(["不足", _NOTHING, "割当なし", _NOTHING, formats.number(shortfall_kwh)])
    green = formats.number(totals.total() + shortfall_kwh)
    columns = [TableColumn("証書の種類", 0), *_PLANT_COLUMNS, _KWH]
    return blocks.table(columns, [*rows, blocks.total("合計", "", "環境価値電力量", "", green)])


def site_table(sites: Sequence[SiteYear], *, in_full: bool) -> Block:
    """`in_full` adds each plant's ID and age, for a notice that has no table of plants."""
    columns = [TableColumn("区分", 0), TableColumn("証書の種類・番号", 4), *_PLANT_COLUMNS, _KWH]
    rows = [row for site in sites for row in _site_rows(site, in_full)]
    if len(sites) > 1:
        green = formats.number(sum(site.green_kwh for site in sites))
        rows.append(blocks.total("合計", f"全{formats.number(len(sites))}契約", "", "", "", green))
    return blocks.table(columns, rows)


def _site_rows(site: SiteYear, in_full: bool) -> Iterator[Row]:
    supply_point = formats.supply_point(site.supply_point)
    detail = f"供給地点特定番号 {supply_point}　契約番号 {site.contract_number}"
    if site.period:
        detail += f"　{formats.japanese_period(site.period.start, site.period.last_day)}"
    if site.designated:
        detail += f"\n指定設備 {'、'.join(map(str, site.designated))}"
    yield blocks.section(site.name, detail)
    lines = [
        [
            standing,
            f"{_SHORT_KIND_NAMES[cover.kind]}\n{cover.lot_number}",
            *_plant_cells(cover.plant, cover.kind, in_full=in_full),
            formats.number(kwh),
        ]
        for cover in site.covers
        for standing, kwh in cover.parts()
    ]
    if short := site.shortfall_kwh:
        lines.append(["不足", "割当なし", _NOTHING, _NOTHING, _NOTHING, formats.number(short)])
    yield from sorted(lines, key=lambda line: _STANDINGS.index(line[0]))
    if len(lines) > 1:
        yield blocks.total("計", "環境価値電力量", "", "", "", formats.number(site.green_kwh))


_PLANT_COLUMNS = [
    TableColumn("電源種別", 0),
    TableColumn("発電設備名", 5),
    TableColumn("所在地", 4),
]


def _plant_cells(plant: Plant | None, kind: str, *, in_full: bool) -> list[str]:
    if plant is None:
        return [_NOTHING, _NOTHING if kind == LotKind.J_CREDIT else "トラッキングなし", _NOTHING]
    name = f"{plant.name}\n設備ID {plant.code}" if in_full else plant.name
    if in_full and plant.commissioned_on:
        name += f"\n{formats.japanese_date(plant.commissioned_on)} 運転開始"
    return [plant.source_type or _NOTHING, name, plant.location or _NOTHING]


def explanations(sites: Sequence[SiteYear]) -> list[str]:
    """A note for each kind of line that appears, and for no other."""
    covers = covers_of(sites)
    kinds = {cover.kind for cover in covers}
    applicable = {
        "「指定設備以外」は、ご指定の発電設備の証書では満たせなかった分に、"
        "ご契約に従ってほかの発電設備の証書を割り当てたものです。": any(
            origin == Origin.OTHER_PLANT for cover in covers for origin, _kwh in cover.origins
        ),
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
        "実際の検針日とは数日異なることがあります。",
        "割合は0.1%単位で、合計が合うように端数を調整しています。ごく少量でも0.1%と表示します。",
        *(note for note, applies in applicable.items() if applies),
    ]
