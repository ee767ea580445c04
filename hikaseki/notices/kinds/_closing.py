"""The 精算通知 that closes a 不足通知 with nothing to pay, which the sweep may send."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.db.models import Count, Exists, Max, OuterRef, QuerySet
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation, ShortfallDeclaration
from hikaseki.certificates.queries.allocations import current_coverages
from hikaseki.certificates.queries.settlements import unclosed_declarations
from hikaseki.contracts.models import Customer, Plan
from hikaseki.core.periods import fiscal_year
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed
from hikaseki.notices.kinds.shortfall import closing_drafts
from hikaseki.notices.models import NoticeKind


class ClosingNotices(NoticeSource):
    kind = NoticeKind.SETTLEMENT
    subject_model = Customer
    can_wait = True

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        unclosed = ShortfallDeclaration.objects.current().filter(closure=None)
        for year in unclosed.order_by("year").values_list("year", flat=True).distinct():
            allocations = dict(
                Allocation.objects.current().filter(year=year).values_list("holder", "pk")
            )
            by_plan = _with_nothing_to_pay(year).values_list("contract__plan")
            for plan_id, count, last in by_plan.annotate(Count("pk"), Max("pk")):
                plan = Plan.objects.get(pk=plan_id)
                if plan.holder_id in allocations:
                    yield Owed(
                        key=f"{plan_id}:{year}",
                        plan=plan,
                        year=year,
                        detail=_("nothing to pay"),
                        opens_on=fiscal_year(year).end,
                        due_on=date(year + 1, 8, 31),
                        basis=f"{as_of} {allocations[plan.holder_id]} {last} {count}",
                        is_done=False,
                        count=count,
                    )

    def subjects(self, *, key: str, as_of: date) -> Iterator[int]:
        plan_id, year = map(int, key.split(":"))
        rows = (
            _with_nothing_to_pay(year).filter(contract__plan=plan_id).order_by("contract__customer")
        )
        return rows.values_list("contract__customer", flat=True).distinct().iterator()

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        plan_id, year = map(int, key.split(":"))
        drafts = closing_drafts(customer_ids=ids, year=year, as_of=as_of)
        return (draft for draft in drafts if draft.plan.pk == plan_id)


def _with_nothing_to_pay(year: int) -> QuerySet[ShortfallDeclaration]:
    """Unclosed ones, of customers none of whose sites is still waiting for `settle`."""
    short = current_coverages(year=year).filter(contract=OuterRef("contract"), shortfall_kwh__gt=0)
    unclosed = unclosed_declarations(year=year)
    payable = unclosed.filter(Exists(short), contract__opts_out_of_settlement=False)
    return unclosed.exclude(contract__customer__in=payable.values("contract__customer"))
