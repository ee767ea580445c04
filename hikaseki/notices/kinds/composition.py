"""構成比率: certificate shares by source type, as planned before a year and as used after it."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.contracts.models import Contract, Plan
from hikaseki.core import formats
from hikaseki.core.periods import fiscal_year, fiscal_year_of
from hikaseki.notices.kinds._waiting import in_doubt
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed, audience_stamp
from hikaseki.notices.kinds.yearly import PlanYear, _reporting_blocks
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.queries._factors import plan_factor
from hikaseki.notices.queries.audiences import _has_contracts_between, contracts_between
from hikaseki.notices.queries.disclosure import (
    DisclosedShare,
    PublicDisclosure,
    figures_of,
    final_allocations,
)
from hikaseki.notices.queries.disclosure_duties import disclosure_form_url
from hikaseki.notices.queries.drafts import latest_versions
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules.blocks import Block

PLANNED, ACTUAL = "planned", "actual"


class CompositionNotices(NoticeSource):
    kind = NoticeKind.COMPOSITION
    can_wait = True

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        this_year = fiscal_year_of(as_of)
        for plan in Plan.objects.filter(owes_composition_notice=True):
            issued = set(plan.notices.filter(kind=self.kind).values_list("subject", flat=True))
            for year in (this_year, this_year + 1):
                if _planned_audience(plan, year, as_of).exists():
                    yield _owed_plan(plan, year, as_of, issued)
            allocated = final_allocations(plan=plan)
            for year in sorted({*allocated, this_year - 1, this_year}):
                days = fiscal_year(year)
                if year in allocated or _has_contracts_between(plan, days.start, days.last_day):
                    of_year = PlanYear(self.kind, plan, year, allocated.get(year))
                    yield _owed_actuals(of_year, as_of, issued)

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        of_year = PlanYear.of(self.kind, key)
        plan, year = of_year.plan, of_year.year
        figures = figures_of(plan=plan, year=year)
        if key.endswith(PLANNED):
            stage, shares = "計画", figures.planned.sources
            audience = _planned_audience(plan, year, as_of)
        else:
            stage, shares = "実績", figures.actual.sources
            audience = Contract.objects.filter(pk__in=of_year.coverages().values("contract"))
        if shares:
            is_actual = key.endswith(ACTUAL)
            factors = _reporting_blocks(plan_factor(plan=plan, year=year)) if is_actual else []
            draft = Draft(
                kind=self.kind,
                subject=key,
                plan=plan,
                year=year,
                title=f"{year}年度 非化石証書の構成比率（{stage}）のお知らせ",
                blocks=[*_content(plan, year, stage, shares), *factors],
                audience=audience,
                facts=_facts(shares),
            )
            used = of_year.allocation if is_actual else None
            if used and out_of_date_reasons(allocation=used, as_of=as_of):
                draft = in_doubt(
                    draft,
                    doubts=[Doubt.ALLOCATION],
                    details=[blocks.paragraph(_made_from(figures))],
                    latest=latest_versions([draft]).get((self.kind, key)),
                    due_on=_actuals_due_on(year),
                    as_of=as_of,
                )
            yield draft


def _planned_audience(plan: Plan, year: int, as_of: date) -> QuerySet[Contract]:
    days = fiscal_year(year)
    return contracts_between(plan, max(days.start, as_of), days.last_day)


def _owed_plan(plan: Plan, year: int, as_of: date, issued: set[str]) -> Owed:
    key, opens_on = f"{plan.pk}:{year}:{PLANNED}", date(year, 3, 1)
    shares = figures_of(plan=plan, year=year).planned.sources
    missing = _("The planned use of certificates for fiscal %(year)s has not been entered.")
    stated = hashlib.sha256(repr(_facts(shares)).encode()).hexdigest()[:16]
    return Owed(
        key=key,
        plan=plan,
        year=year,
        opens_on=opens_on,
        due_on=date(year, 3, 31),
        blocked_by=missing % {"year": year} if not shares and as_of >= opens_on else "",
        basis=f"{stated} {audience_stamp(as_of)}",
        is_done=key in issued,
        link="" if shares else disclosure_form_url(plan, year),
        warning_days=31,
    )


def _owed_actuals(of_year: PlanYear, as_of: date, issued: set[str]) -> Owed:
    key, after = f"{of_year.key}:{ACTUAL}", of_year.year + 1
    group = of_year.owed(
        opens_on=date(after, 7, 1), due_on=_actuals_due_on(of_year.year), as_of=as_of
    )
    return replace(group, key=key, is_done=of_year.allocation is not None and key in issued)


def _actuals_due_on(year: int) -> date:
    return date(year + 1, 7, 31)


def _made_from(figures: PublicDisclosure) -> str:
    day = formats.japanese_date(figures.confirmed_on) if figures.confirmed_on else ""
    return f"{day}の割当にもとづく比率で、その後の電力量や証書の変更による再割当は済んでいません。"


def _facts(shares: Sequence[DisclosedShare]) -> list[tuple[str, str]]:
    return [(share.label, formats.number(share.percent, min_places=1)) for share in shares]


def _content(plan: Plan, year: int, stage: str, shares: Sequence[DisclosedShare]) -> list[Block]:
    rows = zip(_facts(shares), shares, strict=True)
    return [
        blocks.paragraph(
            f"「{plan.name}」の{year}年度の環境価値について、"
            f"電源種別ごとの非化石証書の構成比率（{stage}）をお知らせいたします。"
        ),
        blocks.heading(f"電源種別ごとの構成比率（{year}年度 {stage}）"),
        blocks.bars(*((label, percent, share.colour) for (label, percent), share in rows)),
        blocks.notes(
            "比率は、このメニューのすべてのお客さまの対象電力量に対するものです。",
            "非化石証書の由来を示すもので、お届けする電気そのものの電源構成ではありません。",
            "証書の調達状況により、実績は計画と異なることがあります。" if stage == "計画" else "",
            plan.notice_clause and f"このお知らせは、{plan.notice_clause}に基づくものです。",
        ),
    ]
