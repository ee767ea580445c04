"""提供中止: the days on which the option is not supplied."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Q

from hikaseki.billing.rules.rates import RateKind
from hikaseki.contracts.models import Suspension
from hikaseki.core.formats import japanese_date
from hikaseki.core.periods import ONE_DAY
from hikaseki.notices.kinds.lifecycle import wording
from hikaseki.notices.kinds.lifecycle.plan_wide import Announcement, PlanWideSource, still_running
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.rules.blocks import Block, callout, heading, key_values, notes, paragraph


class Suspensions(PlanWideSource):
    kind, name, model = NoticeKind.SUSPENSION, "suspension", Suspension
    rate_kind = RateKind.SUSPENSION

    def announcements(self, *, since: date) -> Iterator[Announcement]:
        recent = Suspension.objects.filter(Q(last_day__isnull=True) | Q(last_day__gte=since))
        for row in recent.select_related("plan", "contract__customer", "contract__site"):
            if row.notified_on is None:
                continue
            audience = still_running(row.plan, row.first_day)
            if row.contract_id:
                audience = audience.filter(pk=row.contract_id)
            yield Announcement(
                row_id=row.pk,
                plan=row.plan,
                effective_on=row.first_day,
                lasts_until=row.last_day or date.max,
                notified_on=row.notified_on,
                title="提供中止のお知らせ",
                audience=audience.filter(first_day__lte=row.last_day or date.max),
                contract=row.contract,
                blocks=_blocks(row),
                # Renaming the site corrects nothing.
                facts=[str(row.first_day), str(row.last_day), row.reason],
            )


def _blocks(suspension: Suspension) -> list[Block]:
    plan, contract, last_day = suspension.plan, suspension.contract, suspension.last_day
    return [
        paragraph(f"誠に恐れ入りますが、「{plan.name}」の提供を、次のとおり中止いたします。"),
        key_values(
            *(wording.contract_pairs(contract) if contract else [("プラン", plan.name)]),
            ("中止する日", japanese_date(suspension.first_day)),
            (
                "再開する日",
                japanese_date(last_day + ONE_DAY)
                if last_day
                else "未定（決まり次第お知らせします）",
            ),
        ),
        callout(
            "中止している間のご使用分には、このプランの料金はかからず、環境価値も付きません。"
            "電気の供給は、これまでどおり続きます。"
        ),
        heading("理由"),
        paragraph(suspension.reason.replace("\r\n", "\n")),
        notes(wording.basis(plan.suspension_clause)),
    ]
