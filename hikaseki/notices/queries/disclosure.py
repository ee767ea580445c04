"""A plan's year as the public sees it. Like customers' documents, it is in Japanese only."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TypeVar

from django.utils import translation

from hikaseki.certificates.models import Allocation
from hikaseki.certificates.queries.allocations import PlanUse, certificate_use
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Plan
from hikaseki.core import charts, formats
from hikaseki.core._read_once import read_once
from hikaseki.core.periods import fiscal_year
from hikaseki.notices.models import CertificateUse, Disclosure, PowerSource
from hikaseki.notices.rules._power_mix import power_mix_notes
from hikaseki.notices.rules.shares import percentages

_Amount = TypeVar("_Amount", int, Decimal)
_Legend = dict[object, tuple[str, str]]

_USE_OF_KIND: dict[str, str] = {
    LotKind.FIT: CertificateUse.RENEWABLE,
    LotKind.NON_FIT: CertificateUse.RENEWABLE,
    LotKind.NON_RENEWABLE: CertificateUse.NON_RENEWABLE,
    LotKind.J_CREDIT: CertificateUse.J_CREDIT,
}
_POWER_COLOURS = (
    *(charts.BLUE, "#475569", charts.BROWN, charts.PURPLE, charts.TEAL),
    *(charts.GREEN, "#65a30d", charts.AMBER, charts.GREY),
)
_USE_COLOURS = (charts.GREEN, charts.PURPLE, charts.BLUE, charts.GREY)
_SOURCE_COLOURS = (
    *(charts.AMBER, charts.TEAL, charts.BLUE, charts.RED),
    *(charts.GREEN, charts.PURPLE, charts.BROWN, "#65a30d"),
)


@dataclass(frozen=True)
class DisclosedShare:
    label: str
    percent: Decimal
    # None for what staff entered as a percentage.
    kwh: int | None
    colour: str


@dataclass(frozen=True)
class Figures:
    """A year's planned or actual shares. Each list adds up to 100%, or is empty if unknown."""

    power_mix: list[DisclosedShare]
    # Shares of the plan's green kWh, by kind of certificate.
    certificates: list[DisclosedShare]
    # The same, with the renewable certificates split by source type.
    sources: list[DisclosedShare]
    # Empty unless there is a power mix for it to stand next to.
    claim: str
    power_mix_notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class PublicDisclosure:
    plan: Plan
    year: int
    planned: Figures
    actual: Figures
    confirmed_on: date | None
    emission_factor: Decimal | None
    note: str
    # The allocation behind the actual figures is out of date.
    is_provisional: bool = False


@read_once
def final_allocations(*, plan: Plan) -> dict[int, Allocation]:
    """The allocations that give actual figures, by year: those made after their year ended."""
    current = Allocation.objects.current().filter(holder=plan.holder_id, groups__plan=plan)
    return {row.year: row for row in current.distinct() if row.as_of >= fiscal_year(row.year).end}


def published_years(*, plan: Plan) -> list[int]:
    """The years that the plan's public page shows, newest first."""
    if not plan.owes_disclosure:
        return []
    years = {*plan.disclosures.values_list("year", flat=True)}
    return sorted(years.union(final_allocations(plan=plan)), reverse=True)


def disclosure_of(*, plan: Plan, year: int) -> PublicDisclosure | None:
    """A year's public figures, or None if the plan has no page or nothing to show for it."""
    if year not in published_years(plan=plan):
        return None
    return figures_of(plan=plan, year=year)


@translation.override("ja")
def figures_of(*, plan: Plan, year: int) -> PublicDisclosure:
    entered = Disclosure.objects.filter(plan=plan, year=year).first()
    mix = list(entered.power_mix.all()) if entered else []
    planned_uses = entered.planned_certificates.all() if entered else []
    used = certificate_use(plan=plan, year=year) if year in final_allocations(plan=plan) else None
    return PublicDisclosure(
        plan=plan,
        year=year,
        planned=_figures(
            [(row.source, row.planned_percent) for row in mix if row.planned_percent],
            [(row.use, row.source_type, row.percent) for row in planned_uses],
            ending="供給する計画です",
        ),
        actual=_figures(
            [(row.source, row.actual_percent) for row in mix if row.actual_percent],
            _actual_uses(used) if used else [],
            ending="供給しました",
        ),
        confirmed_on=used.allocation.confirmed_on if used else None,
        emission_factor=entered.emission_factor if entered else None,
        note=entered.note if entered else "",
        is_provisional=bool(used and used.allocation.was_found_out_of_date),
    )


def _actual_uses(used: PlanUse) -> list[tuple[str, str, int]]:
    covered = [(_USE_OF_KIND[use.kind], use.source_type, use.kwh) for use in used.uses]
    return [*covered, (CertificateUse.NONE, "", used.shortfall_kwh)]


def _figures(
    mix: list[tuple[str, Decimal]], uses: list[tuple[str, str, _Amount]], *, ending: str
) -> Figures:
    kinds = _legend(CertificateUse.choices, _USE_COLOURS)
    power_mix = _shares(mix, _legend(PowerSource.choices, _POWER_COLOURS))
    certificates = _shares([(use, amount) for use, _, amount in uses], kinds)

    # Only a renewable certificate is shown under its source type, so no other passes for one.
    source_types = _legend(SourceType.choices, _SOURCE_COLOURS)
    unnamed = {CertificateUse.RENEWABLE: ("再エネ指定（電源種別の特定なし）", "#4ade80")}
    sources = _shares(
        [
            (source_type if use == CertificateUse.RENEWABLE and source_type else use, amount)
            for use, source_type, amount in uses
        ],
        {**source_types, **kinds, **unnamed},  # type: ignore[dict-item]
    )

    renewable_label = kinds[CertificateUse.RENEWABLE][0]
    renewable = sum(share.percent for share in certificates if share.label == renewable_label)
    claim = (
        "この電源構成の電気に再エネ指定の非化石証書を使用することにより、"
        f"対象となる電力量の{formats.number(renewable)}%を、"
        f"実質的に再生可能エネルギーの電気として{ending}。"
    )
    notes = tuple(power_mix_notes([source for source, _percent in mix]))
    return Figures(
        power_mix, certificates, sources, claim if power_mix and renewable else "", notes
    )


def _legend(choices: Iterable[tuple[str, object]], colours: Iterable[str]) -> _Legend:
    pairs = zip(choices, colours, strict=True)
    return {value: (str(label), colour) for (value, label), colour in pairs}


def _shares(amounts: Iterable[tuple[str, _Amount]], legend: _Legend) -> list[DisclosedShare]:
    """In the legend's order. A whole number is kWh, and a decimal is already a percentage."""
    totals: dict[object, int | Decimal] = defaultdict(int)
    for part, size in amounts:
        totals[part] += size
    parts = [(label, colour, totals[key]) for key, (label, colour) in legend.items() if totals[key]]
    if any(isinstance(amount, Decimal) for *_, amount in parts):
        return [
            DisclosedShare(label, Decimal(amount), None, colour) for label, colour, amount in parts
        ]
    percents = percentages([int(amount) for *_, amount in parts])
    return [
        DisclosedShare(label, percent, int(kwh), colour)
        for (label, colour, kwh), percent in zip(parts, percents, strict=True)
    ]


Share = DisclosedShare  # Its released name.
