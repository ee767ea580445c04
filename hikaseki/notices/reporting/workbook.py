"""The workbook itself. It states facts, and gives no verdict on any standard."""

import io
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.utils import translation

from hikaseki.certificates.choices import LOT_KINDS, TIERS
from hikaseki.certificates.models import AllocationLine
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind
from hikaseki.contracts.models import Customer, Retailer
from hikaseki.core.tables.writing import new_workbook, write_sheet
from hikaseki.notices.reporting.facts import ReportedSite, option_charges, site_years

CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
RECENT_YEARS = 15

_SITE = ("契約番号", "需要場所名", "供給地点特定番号")
_VOLUMES = (
    "使用電力量(kWh)",
    "環境価値電力量(kWh)",
    "証書等の割当量(kWh)",
    "うち再エネ指定の非化石証書(kWh)",
    "うちJ-クレジット(kWh)",
    "うち再エネ指定なしの非化石証書(kWh)",
    "不足量(kWh)",
    "証書等のない使用電力量(kWh)",
)
_SITE_HEADERS = (*_SITE, "エリア", "プラン", "開始日", "終了日", *_VOLUMES, "割当の状況")
_LINE_HEADERS = (
    *_SITE,
    *("証書番号", "種別", "区分", "割当量(kWh)", "設備ID", "発電設備名", "電源種別", "所在地"),
    *("運転開始日", "運転年数", f"運転開始{RECENT_YEARS}年以内", "J-クレジットのCO2量(t)"),
)
_MONTH_HEADERS = (*_SITE, "開始日", "終了日", *_VOLUMES[:2])
_NOTES = (
    "この資料は事実を記載したもので、各制度の要件を満たすかどうかの判断は含みません。",
    "期間はプランの年度で、計量日により需要場所ごとに異なります。月別シートで集計し直せます。",
    "使用電力量は、オプションの対象となった日の請求済みの電力量です。",
    "不足量は環境価値電力量から、証書等のない使用電力量は使用電力量から、割当量を引いた値です。",
    "運転年数は、年度から運転開始の年を引いた値です。運転開始日が分からない設備は「不明」です。",
    "再エネ指定なしの非化石証書は、再生可能エネルギーの価値を持ちません。",
    "割当が未確定の需要場所は、割当に関する欄が空欄です。",
)


def reporting_years(*, customer: Customer, retailer: Retailer | None = None) -> list[int]:
    """The plan years for which the customer was billed, newest first."""
    charges = option_charges(customer=customer, retailer=retailer)
    return list(charges.order_by("-plan_year").values_list("plan_year", flat=True).distinct())


@translation.override("ja")
def reporting_workbook(*, customer: Customer, year: int, retailer: Retailer | None = None) -> bytes:
    sites = site_years(customer=customer, year=year, retailer=retailer)
    named = {site.contract.pk: _site_cells(site) for site in sites}
    months = (
        option_charges(customer=customer, retailer=retailer)
        .filter(plan_year=year)
        .order_by("contract__number", "first_day")
        .values_list("contract", "first_day", "last_day", "usage_kwh", "green_kwh")
    )
    sheets = {
        "概要": (("項目", "内容"), _summary(customer, year, sites)),
        "需要場所別": (_SITE_HEADERS, map(_site_row, sites)),
        "発電設備別": (
            _LINE_HEADERS,
            (
                [*_site_cells(site), *_line_cells(line, year)]
                for site in sites
                for line in site.lines
            ),
        ),
        "月別": (_MONTH_HEADERS, ([*named[pk], *rest] for pk, *rest in months if pk in named)),
    }
    file = io.BytesIO()
    with new_workbook(file) as workbook:
        for name, (headers, rows) in sheets.items():
            write_sheet(workbook, headers, rows, name=name)
        notes = write_sheet(workbook, ["注記"], ([note] for note in _NOTES), name="注記")
        notes.set_column(0, 0, 110)
    return file.getvalue()


def _summary(
    customer: Customer, year: int, sites: Sequence[ReportedSite]
) -> Iterator[Sequence[Any]]:
    retailers = {site.contract.plan.retailer: None for site in sites}
    mark = "【見本】" if any(retailer.is_sample for retailer in retailers) else ""
    yield "資料名", f"{mark}{year}年度 環境価値の実績データ"
    yield "お客さま名", customer.name
    yield "お客さま番号", customer.number
    yield "事業者", "、".join(retailer.name for retailer in retailers)
    yield "割当の状況", "、".join(dict.fromkeys(map(_status, sites)))
    volumes = [_volumes(site) for site in sites]
    for index, header in enumerate(_VOLUMES):
        figures = [row[index] for row in volumes]
        # A sum over only the allocated sites would pass for the whole.
        yield header, None if None in figures else sum(filter(None, figures))


def _site_cells(site: ReportedSite) -> list[str]:
    return [site.contract.number, site.contract.site_name, site.contract.site.supply_point]


def _site_row(site: ReportedSite) -> list[Any]:
    where = [str(site.contract.site.area.label), site.contract.plan.name]
    return [
        *_site_cells(site),
        *where,
        site.first_day,
        site.last_day,
        *_volumes(site),
        _status(site),
    ]


def _volumes(site: ReportedSite) -> list[int | None]:
    covered = site.covered_kwh()
    allocated = [
        covered,
        site.covered_kwh(*RENEWABLE_KINDS),
        site.covered_kwh(LotKind.J_CREDIT),
        site.covered_kwh(LotKind.NON_RENEWABLE),
        max(site.green_kwh - covered, 0),
        max(site.usage_kwh - covered, 0),
    ]
    return [
        site.usage_kwh,
        site.green_kwh,
        *(kwh if site.allocation else None for kwh in allocated),
    ]


def _status(site: ReportedSite) -> str:
    if site.allocation is None:
        return "未確定"
    confirmed = f"{site.allocation.confirmed_on} 確定（第{site.allocation.version}版）"
    if site.allocated_green_kwh != site.green_kwh:
        return f"{confirmed}の後に電力量が変わりました"
    return confirmed


def _line_cells(line: AllocationLine, year: int) -> list[Any]:
    source = line.source
    age = max(year - source.commissioned_on.year, 0) if source.commissioned_on else None
    tonnes = source.lot_co2_tonnes
    return [
        source.number,
        str(LOT_KINDS[source.kind]),
        str(TIERS[line.tier]),
        line.kwh,
        source.facility_code,
        source.facility_name or "（発電設備の特定なし）",
        source.get_source_type_display(),
        source.location,
        source.commissioned_on,
        age,
        "不明" if age is None else "はい" if age <= RECENT_YEARS else "いいえ",
        None
        if tonnes is None
        else Decimal(int(tonnes * 1000) * line.kwh // source.lot_kwh).scaleb(-3),
    ]
