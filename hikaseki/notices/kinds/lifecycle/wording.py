"""Phrases that these letters share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from hikaseki.certificates.rules._designation import DesignatedPlant
from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Contract, Site
from hikaseki.core import formats
from hikaseki.core.exports import labels
from hikaseki.notices.kinds.base import Draft
from hikaseki.notices.rules.blocks import Block

Pair = tuple[str, str]

_source_type_name = labels(SourceType.choices)
MAIN_CONTRACT_GOES_ON = (
    "電気の需給契約（主契約）は、このお手続きによって終了するものではありません。"
)


def _reworded(draft: Draft, blocks: Sequence[Block]) -> Draft:
    """Prints other words, but keeps the draft's fingerprint: no letter is reissued for them."""
    return replace(draft, blocks=blocks, facts=[draft.title, list(draft.blocks)])


def basis(clause: str) -> str:
    return f"根拠となる条項：{clause}" if clause else ""


def site_pairs(site: Site, name: str = "") -> list[Pair]:
    """`name` is the recipient's own name for the site."""
    supply_point = formats.supply_point(site.supply_point)
    return [("需要場所", name or site.name), ("供給地点特定番号", supply_point)]


def contract_pairs(contract: Contract) -> list[Pair]:
    return [
        ("プラン", contract.plan.name),
        ("契約番号", contract.number),
        *site_pairs(contract.site, contract.site_name),
    ]


def terms_pairs(figures: Mapping[str, Any], plant_name: str = "") -> list[Pair]:
    """Those figures of the terms that are given. `plant_name` is the designated facility's."""
    rendered = {
        "ratio": ("適用割合", lambda value: f"{formats.number(value)}%"),
        "fixed_kwh": ("固定電力量", lambda value: f"1月につき {formats.kwh(value)}"),
        "minimum_kwh": ("最低料金適用電力量", formats.kwh),
        "unit_price": ("料金単価", lambda value: f"{formats.unit_price(value)} 円/kWh"),
    }
    pairs = [
        (label, render(figures[name]))
        for name, (label, render) in rendered.items()
        if figures.get(name) is not None
    ]
    if "non_fit_only" in figures:
        pairs.append(("証書の指定", _designations(figures, plant_name) or "指定なし"))
    return pairs


def _designations(figures: Mapping[str, Any], plant_name: str) -> str:
    age, code = figures["max_facility_age"], figures["facility_code"]
    plant = DesignatedPlant(code, plant_name) if plant_name else code
    parts = [
        "非FIT電源に限る" if figures["non_fit_only"] else "",
        f"発電設備 {plant}" if code else "",
        _source_type_name(figures["source_type"]),
        figures["prefecture"],
        f"運転開始から{age}年以内" if age is not None else "",
        "石炭混焼の設備を除く" if figures.get("excludes_co_firing") else "",
    ]
    return "、".join(filter(None, parts))
