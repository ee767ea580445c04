"""約款変更: an amendment that staff wrote, or the one that a new tax rate brings."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

from hikaseki.billing.models import TaxRate
from hikaseki.billing.rules.rates import RateKind
from hikaseki.contracts.models import Amendment, Plan
from hikaseki.core import formats
from hikaseki.core.formats import japanese_date
from hikaseki.notices.kinds.lifecycle import wording
from hikaseki.notices.kinds.lifecycle.groups import CombinedSource
from hikaseki.notices.kinds.lifecycle.plan_wide import (
    Announcement,
    PlanWideSource,
    still_running,
    without_repeats,
)
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.rules.blocks import Block, figures, heading, key_values, notes, paragraph


class Amendments(PlanWideSource):
    kind, name, model = NoticeKind.TERMS_CHANGE, "amendment", Amendment

    def announcements(self, *, since: date) -> Iterator[Announcement]:
        for row in Amendment.objects.filter(effective_on__gte=since).select_related("plan"):
            details = [paragraph(row.details.replace("\r\n", "\n"))]
            yield _announcement(
                row.pk, row.plan, row.effective_on, row.summary, details, row.notified_on
            )


class TaxChanges(PlanWideSource):
    kind, name, model = NoticeKind.TERMS_CHANGE, "tax", TaxRate
    rate_kind = RateKind.TAX

    def standing(self) -> list[tuple[int, int]]:
        plans = list(Plan.objects.values_list("pk", flat=True))
        return [(rate.pk, plan) for rate in _tax_changes() for plan in plans]

    def announcements(self, *, since: date) -> Iterator[Announcement]:
        for old, new in pairwise(_tax_changes()):
            if new.starts_on < since:
                continue
            details = [
                figures(
                    ("現行の税率", f"{formats.number(old.percent)}%"),
                    ("変更後の税率", f"{formats.number(new.percent)}%"),
                ),
                paragraph("消費税および地方消費税について、変更後の税率にもとづく内容に改めます。"),
            ]
            if new.transition_last_day:
                until = japanese_date(new.transition_last_day)
                text = f"実施日より前から続くご使用分で、{until}までに検針するものには、"
                details.append(paragraph(f"{text}経過措置により現行の税率を適用します。"))
            for plan in Plan.objects.filter(owes_tax_change_notice=True):
                yield _announcement(new.pk, plan, new.starts_on, "消費税率の変更", details)


class TermsChanges(CombinedSource):
    kind = NoticeKind.TERMS_CHANGE
    parts = {"amendment": Amendments(), "tax": TaxChanges()}


def _tax_changes() -> list[TaxRate]:
    return without_repeats(TaxRate.objects.order_by("starts_on"), "percent")


def _announcement(
    row_id: int,
    plan: Plan,
    effective_on: date,
    summary: str,
    details: list[Block],
    notified_on: date = date.min,
) -> Announcement:
    return Announcement(
        row_id=row_id,
        plan=plan,
        effective_on=effective_on,
        notified_on=notified_on,
        title="ご契約条件の変更のお知らせ",
        audience=still_running(plan, effective_on),
        is_public=True,
        blocks=[
            paragraph(f"「{plan.name}」のご契約条件を、次のとおり変更いたします。"),
            key_values(("実施日", japanese_date(effective_on)), ("変更の概要", summary)),
            heading("変更の内容"),
            *details,
            notes(
                "実施日からは、契約期間の途中であっても、変更後の条件を適用します。",
                wording.basis(plan.amendment_clause),
            ),
        ],
    )
