"""The sheet in the shape of CDP's questions on purchases of low-carbon electricity."""

from collections import Counter
from decimal import Decimal
from typing import Any

from hikaseki.certificates.models import AllocatedLot
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.notices.reporting._plants import PlantFacts, plant_facts
from hikaseki.notices.reporting._report import CustomerReport
from hikaseki.notices.reporting._sheets import ReportSheet
from hikaseki.notices.reporting._words import RECENT_YEARS, finality, say, unknown, yes_or_no


def cdp_sheet(report: CustomerReport) -> ReportSheet:
    """MWh by instrument, technology, commissioning year and vintage, and then by age."""
    suppliers = {(each.plan.pk, each.year): each.supplier for each in report.factors}
    purchases: Counter[tuple[Any, ...]] = Counter()
    subtotals = dict.fromkeys(_subtotal_names(), 0)
    for part in report.parts:
        supplier = suppliers[part.contract.plan_id, part.year]
        for backing, kwh in part.covers.items():
            plant = plant_facts(report, backing.source, part.year)
            state = finality(part.is_provisional)
            purchases[*_purchase(backing.source, plant), supplier, state] += kwh
            subtotals[_subtotal_of(backing.source, plant)] += kwh
    method = say("小売電気事業者との電力契約", "Retail supply contract with a supplier")
    japan = say("日本", "Japan")
    rows = [
        [instrument, _mwh(kwh), *facts, method, japan, japan]
        for (instrument, *facts), kwh in sorted(purchases.items(), key=str)
    ]
    totals = {**subtotals, say("合計", "Total"): purchases.total()}
    rows += [[], *([name, _mwh(kwh)] for name, kwh in totals.items())]
    headers = [
        say("証書等の種類", "Tracking instrument"),
        say("電力量(MWh)", "Volume (MWh)"),
        say("電源種別", "Technology"),
        say("運転開始年", "Commissioning year"),
        say("リパワリング年", "Repowering year"),
        say("発電年（ヴィンテージ）", "Vintage"),
        say(f"運転開始{RECENT_YEARS}年以内", f"Commissioned within {RECENT_YEARS} years"),
        say("石炭混焼", "Coal co-firing"),
        say("小売電気事業者", "Supplier"),
        say("暫定・確定", "Provisional or final"),
        say("調達方法", "Sourcing method"),
        say("消費国", "Country of consumption"),
        say("発電国", "Country of origin"),
    ]
    return ReportSheet("CDP", headers, rows)


def _purchase(source: AllocatedLot, plant: PlantFacts) -> tuple[Any, ...]:
    instruments = {
        LotKind.FIT: say("FIT非化石証書", "Non-fossil certificate, FIT (renewable)"),
        LotKind.NON_FIT: say(
            "非FIT非化石証書（再エネ指定）", "Non-fossil certificate, non-FIT (renewable)"
        ),
        LotKind.NON_RENEWABLE: say(
            "非FIT非化石証書（再エネ指定なし）", "Non-fossil certificate, not designated renewable"
        ),
        LotKind.J_CREDIT: say("J-クレジット（再エネ電力由来）", "J-credit (renewable power)"),
    }
    return (
        instruments[LotKind(source.kind)],
        source.get_source_type_display() or unknown(),
        source.commissioned_on.year if source.commissioned_on else unknown(),
        plant.repowered_on and plant.repowered_on.year,
        plant.generated.start.year if plant.generated else unknown(),
        yes_or_no(plant.is_recent),
        plant.co_firing,
    )


def _subtotal_names() -> list[str]:
    years = RECENT_YEARS
    return [
        say(f"小計：再エネ、運転開始{years}年以内", f"Subtotal: renewable, within {years} years"),
        say(
            f"小計：再エネ、上記以外でリパワリング{years}年以内",
            f"Subtotal: other renewable, repowered within {years} years",
        ),
        say(f"小計：再エネ、運転開始{years}年超", f"Subtotal: renewable, over {years} years"),
        say("小計：再エネ、運転開始年が不明", "Subtotal: renewable, age unknown"),
        say("小計：再エネ指定なし", "Subtotal: not designated renewable"),
    ]


def _subtotal_of(source: AllocatedLot, plant: PlantFacts) -> str:
    recent, repowered, older, age_unknown, not_renewable = _subtotal_names()
    if source.kind == LotKind.NON_RENEWABLE:
        return not_renewable
    if plant.is_recent:
        return recent
    if plant.was_repowered_recently:
        return repowered
    return age_unknown if plant.age is None else older


def _mwh(kwh: int) -> Decimal:
    return Decimal(kwh).scaleb(-3)
