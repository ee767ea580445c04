"""The workbook's sheet of half-hourly matching, for a customer that has half hours."""

from collections.abc import Iterator
from typing import Any

from hikaseki.contracts.models import Contract
from hikaseki.matching.queries._reports import scores_of
from hikaseki.matching.queries._scored import ContractScore
from hikaseki.matching.rules._scores import CurveKind, kwh_of, total_of
from hikaseki.notices.reporting._report import CustomerReport
from hikaseki.notices.reporting._sheets import ReportSheet, _belonging, _sheet, _site
from hikaseki.notices.reporting._words import finality, say, yes_or_no


def matching_sheet(report: CustomerReport) -> ReportSheet | None:
    """Whole plan years, even in a report of other months: a score is of a year's certificates."""
    rows = list(_rows(report))
    return _sheet(say("30分値マッチング", "Half-hourly matching"), rows) if rows else None


def _rows(report: CustomerReport) -> Iterator[dict[str, Any]]:
    for year in sorted({part.year for part in report.parts}):
        parts = {part.contract.pk: part for part in report.parts if part.year == year}
        plans = {part.contract.plan_id for part in parts.values()}
        contracts = Contract.objects.filter(customer__in=report.customers, plan__in=plans)
        scores = [each for each in scores_of(contracts, year=year) if each.contract.id in parts]
        row: dict[str, Any] = {}
        for score in scores:
            part = parts[score.contract.id]
            row = _site(part) | _figures([score]) | _belonging(part)
            yield row
        if len(scores) > 1:
            in_doubt = any(parts[each.contract.id].is_provisional for each in scores)
            total = {
                say("契約番号", "Contract number"): say("合計", "Total"),
                say("年度", "Plan year"): year,
                say("暫定・確定", "Provisional or final"): finality(in_doubt),
            }
            yield dict.fromkeys(row) | _figures(scores) | total


def _figures(scores: list[ContractScore]) -> dict[str, Any]:
    match = total_of(each.match for each in scores)

    def spread(kind: CurveKind) -> Any:
        return kwh_of(sum(one.wh for each in scores for one in each.supplies if one.kind == kind))

    return {
        say("開始日", "First day"): min(each.contract.window[0].start for each in scores),
        say("終了日", "Last day"): max(each.contract.window[-1].last_day for each in scores),
        say("30分値の合計(kWh)", "Half-hourly usage (kWh)"): match.load_kwh,
        say("一致電力量(kWh)", "Matched (kWh)"): match.matched_kwh,
        say("一致率・30分(%)", "Half-hourly score (%)"): match.score,
        say("一致率・1時間(%)", "Hourly score (%)"): match.hourly_score,
        say("年間カバー率(%)", "Yearly coverage (%)"): match.coverage,
        say("実測で配分(kWh)", "Spread by metered output (kWh)"): spread(CurveKind.METERED),
        say("推計で配分(kWh)", "Spread by an estimate (kWh)"): spread(CurveKind.ESTIMATED),
        say("配分なし(kWh)", "Not spread (kWh)"): spread(CurveKind.NONE),
        say("推計を含む", "Includes estimates"): yes_or_no(bool(match.estimated)),
        say("推計の元データに欠けあり", "Estimate has gaps"): yes_or_no(
            bool(match.with_curve_gaps)
        ),
        say("除外したコマ数", "Half hours left out"): match.left_out,
    }


def matching_notes() -> list[str]:
    return [
        say(
            "一致率は年度全体の参考値で、特定の基準への適合を示すものではありません。",
            "Half-hourly matching is of whole plan years, and claims conformance to no standard.",
        ),
        say(
            "割当量を発電量に比例して30分ごとに配分し、使用量と比べて小さい方を一致電力量とします。",
            "Certificates are spread by output. Matched is the smaller of that and the usage.",
        ),
        say(
            "「推計」はエリアの同じ電源種別の発電実績によります。使用量のないコマは除外しています。",
            "An estimate follows the area's output. Half hours with no usage figure are left out.",
        ),
        say(
            "証書は1月～12月の発電分ですが、一致率の計算ではプランの年度の期間に配分しています。",
            "Certificates stand for generation from January to December, not for the plan year.",
        ),
        say(
            "30分値が請求した使用量と合わず一致率が上回る場合、年間カバー率は同じコマで求めます。",
            "Where a score would pass the billed coverage, coverage is over the same half hours.",
        ),
    ]
