"""The workbook's sheets. Each is its name, its headers and its rows."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from hikaseki.certificates.choices import LOT_KINDS, TIERS
from hikaseki.certificates.rules._designation import ORIGIN_NAMES, Origin
from hikaseki.certificates.rules.vocabulary import RENEWABLE_KINDS, LotKind
from hikaseki.notices.reporting._plants import plant_facts
from hikaseki.notices.reporting._report import Backing, BilledPeriod, ContractPart, CustomerReport
from hikaseki.notices.reporting._words import RECENT_YEARS, finality, say, yes_or_no

_KIND_COLUMNS = (RENEWABLE_KINDS, (LotKind.J_CREDIT,), (LotKind.NON_RENEWABLE,))
_BILLED_COLUMNS = 2


class ReportSheet(NamedTuple):
    name: str
    headers: Sequence[str]
    rows: Iterable[Sequence[Any]]


def _sheet(name: str, rows: Iterable[dict[str, Any]]) -> ReportSheet:
    """From rows by header, so that a header stands beside its value."""
    listed = list(rows)
    headers = list(listed[0]) if listed else [say("該当なし", "Nothing to list")]
    return ReportSheet(name, headers, [list(row.values()) for row in listed])


def summary_sheet(report: CustomerReport) -> ReportSheet:
    headers = (say("項目", "Item"), say("内容", "Value"))
    return ReportSheet(say("概要", "Summary"), headers, list(_summary(report)))


def _summary(report: CustomerReport) -> Iterator[Sequence[Any]]:
    parts, period, comma = report.parts, report.period, say("、", ", ")
    retailers = dict.fromkeys(part.contract.plan.retailer for part in parts)
    marks = say("【見本】", "[Sample] ") * any(retailer.is_sample for retailer in retailers)
    marks += say("【暫定】", "[Provisional] ") * report.is_provisional
    months = say(f"{period.year}年度", f"Fiscal {period.year}")
    if (first := period.first_month) and (last := period.last_month):
        in_japanese = f"{first.year}年{first.number}月～{last.year}年{last.number}月"
        months = say(in_japanese, f"{first} to {last}")
    title = say(f"{months} 環境価値の実績データ", f"{months}: environmental value supplied")
    suppliers = (f"{each.supplier} {each.registration_number}".strip() for each in report.factors)
    yield say("資料名", "Title"), marks + title
    yield say("お客さま名", "Customer"), comma.join(dict.fromkeys(c.name for c in report.customers))
    yield say("お客さま番号", "Customer number"), comma.join(c.number for c in report.customers)
    yield say("事業者", "Seller"), comma.join(retailer.name for retailer in retailers)
    yield say("割当の状況", "Allocation"), comma.join(dict.fromkeys(map(_status, parts)))
    rows = [_volumes(part, part.periods) for part in parts]
    for index, header in enumerate(_volume_headers()):
        known = [row[header] for row in rows if row[header] is not None]
        yield header, sum(known) if known or index < _BILLED_COLUMNS else None
    if waiting := [each for part in parts if not part.allocation for each in part.periods]:
        # Without these, the sums above would pass for the whole.
        usage = say("割当が未確定の使用電力量(kWh)", "Usage not allocated yet (kWh)")
        green = say("割当が未確定の環境価値電力量(kWh)", "Green kWh not allocated yet (kWh)")
        yield usage, sum(each.usage_kwh for each in waiting)
        yield green, sum(each.green_kwh for each in waiting)
    yield say("小売電気事業者", "Licensed supplier"), comma.join(dict.fromkeys(suppliers))
    yield say("暫定・確定", "Provisional or final"), finality(report.is_provisional)
    yield say("作成日", "Made on"), report.as_of.isoformat()


def sites_sheet(report: CustomerReport) -> ReportSheet:
    rows = (
        _site(part)
        | {
            say("エリア", "Area"): str(part.contract.site.area.label),
            say("プラン", "Plan"): part.contract.plan.name,
        }
        | _days(part.periods)
        | _volumes(part, part.periods)
        | {say("割当の状況", "Allocation"): _status(part)}
        | _named_plants(part)
        | _belonging(part)
        for part in report.parts
    )
    return _sheet(say("需要場所別", "By site"), rows)


def plants_sheet(report: CustomerReport) -> ReportSheet:
    rows = (
        _site(part) | _lot(report, part, backing, kwh) | _named_plants(part) | _belonging(part)
        for part in report.parts
        for backing, kwh in sorted(part.covers.items(), key=lambda each: each[0].source.number)
    )
    return _sheet(say("発電設備別", "By facility"), rows)


def months_sheet(report: CustomerReport) -> ReportSheet:
    rows = (
        _site(part)
        | _days([period])
        | _volumes(part, [period])
        | {say("対象月", "Month"): str(period.cycle)}
        | _belonging(part)
        for part in report.parts
        for period in part.periods
    )
    return _sheet(say("月別", "By month"), rows)


def factors_sheet(report: CustomerReport) -> ReportSheet:
    rows = []
    for stated in report.factors:
        factor, missing = stated.factor, _("Not published yet")
        figures: list[Any] = [missing, missing]
        if factor:
            figures = [
                factor.basic_as_published if factor.basic_is_substituted else factor.basic,
                factor.adjusted_as_published if factor.adjusted_is_substituted else factor.adjusted,
            ]
        rows.append(
            {
                say("プラン", "Plan"): stated.plan.name,
                say("年度", "Plan year"): stated.year,
                say("小売電気事業者", "Licensed supplier"): stated.supplier,
                say("登録番号", "Registration number"): stated.registration_number,
                say("メニュー名", "Menu"): stated.menu,
                say("基礎排出係数(t-CO2/kWh)", "Basic factor (t-CO2/kWh)"): figures[0],
                say("調整後排出係数(t-CO2/kWh)", "Adjusted factor (t-CO2/kWh)"): figures[1],
                say("公表日", "Published on"): factor and factor.published_on,
                say("備考", "Notes"): say("", " ").join(stated.notes),
            }
        )
    return _sheet(say("排出係数", "Emission factors"), rows)


def _site(part: ContractPart) -> dict[str, Any]:
    return {
        say("契約番号", "Contract number"): part.contract.number,
        say("需要場所名", "Site"): part.contract.site_name,
        say("供給地点特定番号", "Supply point number"): part.contract.site.supply_point,
    }


def _belonging(part: ContractPart) -> dict[str, Any]:
    return {
        say("お客さま番号", "Customer number"): part.contract.customer.number,
        say("年度", "Plan year"): part.year,
        say("暫定・確定", "Provisional or final"): finality(part.is_provisional),
    }


def _named_plants(part: ContractPart) -> dict[str, Any]:
    names = (
        say(str(plant), f"{plant.name} (ID {plant.code})".strip())
        for plant in part.allocated.designated
    )
    return {say("ご契約の指定設備", "Facility named in the contract"): say("、", ", ").join(names)}


def _days(periods: Sequence[BilledPeriod]) -> dict[str, Any]:
    return {
        say("開始日", "First day"): periods[0].first_day,
        say("終了日", "Last day"): periods[-1].last_day,
    }


def _volume_headers() -> list[str]:
    return [
        say("使用電力量(kWh)", "Usage (kWh)"),
        say("環境価値電力量(kWh)", "Green volume (kWh)"),
        say("証書等の割当量(kWh)", "Covered (kWh)"),
        say("うち再エネ指定の非化石証書(kWh)", "Of which renewable certificates (kWh)"),
        say("うちJ-クレジット(kWh)", "Of which J-credits (kWh)"),
        say("うち再エネ指定なしの非化石証書(kWh)", "Of which not designated renewable (kWh)"),
        say("不足量(kWh)", "Shortfall (kWh)"),
        say("証書等のない使用電力量(kWh)", "Usage without certificates (kWh)"),
    ]


def _volumes(part: ContractPart, periods: Sequence[BilledPeriod]) -> dict[str, Any]:
    totals: list[Any] = [sum(column) for column in zip(*map(_period_volumes, periods), strict=True)]
    if part.allocation is None:
        totals[_BILLED_COLUMNS:] = [None] * len(totals[_BILLED_COLUMNS:])
    return dict(zip(_volume_headers(), totals, strict=True))


def _period_volumes(period: BilledPeriod) -> list[int]:
    covered = period.covers.total()
    by_kind = (
        sum(kwh for backing, kwh in period.covers.items() if backing.source.kind in kinds)
        for kinds in _KIND_COLUMNS
    )
    lacking = (period.green_kwh - covered, max(period.usage_kwh - covered, 0))
    return [period.usage_kwh, period.green_kwh, covered, *by_kind, *lacking]


def _status(part: ContractPart) -> str:
    if part.allocation is None:
        return say("未確定", "Not allocated yet")
    day, version = part.allocation.confirmed_on, part.allocation.version
    confirmed = say(f"{day} 確定（第{version}版）", f"Confirmed on {day} (version {version})")
    changed = say("の後に電力量が変わりました", "; the kWh have changed since")
    return confirmed + changed * part.has_changed


def _lot(report: CustomerReport, part: ContractPart, backing: Backing, kwh: int) -> dict[str, Any]:
    source = backing.source
    plant, tier = plant_facts(report, source, part.year), str(TIERS[backing.tier])
    if backing.origin == Origin.OTHER_PLANT:
        tier = say(ORIGIN_NAMES[backing.origin], "Not the named facility")
    tonnes, generated = source.lot_co2_tonnes, plant.generated
    if tonnes is not None:
        tonnes = Decimal(int(tonnes * 1000) * kwh // source.lot_kwh).scaleb(-3)
    untracked = say("（発電設備の特定なし）", "(not tracked)")
    recent = say(f"運転開始{RECENT_YEARS}年以内", f"Commissioned within {RECENT_YEARS} years")
    return {
        say("証書番号", "Certificate number"): source.number,
        say("種別", "Kind"): str(LOT_KINDS[source.kind]),
        say("区分", "Tier"): tier,
        say("割当量(kWh)", "Allocated (kWh)"): kwh,
        say("設備ID", "Facility ID"): source.facility_code,
        say("発電設備名", "Facility"): source.facility_name or untracked,
        say("電源種別", "Source type"): source.get_source_type_display(),
        say("所在地", "Location"): source.location,
        say("運転開始日", "Commissioned on"): source.commissioned_on,
        say("運転年数", "Age (years)"): plant.age,
        recent: yes_or_no(plant.is_recent),
        say("J-クレジットのCO2量(t)", "J-credit's CO2 (t)"): tonnes,
        say("発電期間の開始日", "Generated from"): generated and generated.start,
        say("発電期間の終了日", "Generated until"): generated and generated.last_day,
        say("石炭混焼", "Coal co-firing"): plant.co_firing,
        say("リパワリング", "Repowered"): plant.repowering,
        say("リパワリング日", "Repowered on"): plant.repowered_on,
        say("登録簿番号", "Registry's reference"): source.lot.registry_reference,
        say("権利確定日", "Rights fixed on"): source.lot.rights_fixed_on,
    }
