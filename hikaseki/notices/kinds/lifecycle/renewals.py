"""継続通知: one letter per customer, plan and day of renewal, however many sites renew."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from django.db.models import Count, F, Min, QuerySet

from hikaseki.contracts.models import Customer, Renewal
from hikaseki.core import formats
from hikaseki.core.periods import fiscal_year_of
from hikaseki.notices.kinds.base import Draft, Owed
from hikaseki.notices.kinds.lifecycle import wording
from hikaseki.notices.kinds.lifecycle.groups import FlaggedSource, id_in
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.rules.blocks import Block, TableColumn, figures, notes, paragraph, table

_COLUMNS = [TableColumn("契約番号", 0), TableColumn("需要場所"), TableColumn("供給地点特定番号", 0)]


class Renewals(FlaggedSource):
    kind = NoticeKind.RENEWAL
    subject_model = Customer
    subject_column = "contract__customer"

    def records(self, key: str) -> QuerySet[Renewal]:
        return Renewal.objects.filter(contract__plan=id_in(key), first_day=key.split(":")[2])

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        waiting = Renewal.objects.filter(awaits_notice=True)
        groups = waiting.values_list("contract__plan", "first_day").annotate(
            customers=Count("contract__customer", distinct=True), due_on=Min("first_day")
        )
        return self._owed_by_day("renewal", list(groups))

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        renewals = (
            self.chunk(key, ids)
            .filter(contract__is_void=False)
            .exclude(contract__last_day__lt=F("first_day"))
            .select_related("contract__plan", "contract__site", "contract__customer")
            .order_by("contract__customer", "contract__number")
        )
        for customer, grouped in groupby(renewals, lambda renewal: renewal.contract.customer):
            own = list(grouped)
            yield Draft(
                kind=self.kind,
                subject=f"{key}:{customer.pk}",
                plan=own[0].contract.plan,
                year=fiscal_year_of(own[0].first_day),
                title="ご契約継続のお知らせ",
                blocks=_blocks(own),
                customer=customer,
                facts=sorted(renewal.contract_id for renewal in own),
            )


def _blocks(renewals: list[Renewal]) -> list[Block]:
    first, contracts = renewals[0], [renewal.contract for renewal in renewals]
    plan = first.contract.plan
    rows = [(c.number, c.site_name, formats.supply_point(c.site.supply_point)) for c in contracts]
    endings = [
        f"契約番号 {c.number} は、{formats.japanese_date(c.last_day)}に終了する予定です。"
        for c in contracts
        if c.last_day and c.last_day <= first.last_day
    ]
    return [
        paragraph(
            f"「{plan.name}」のご契約は、契約期間の満了にともない、次のとおり継続いたしました。"
            "お客さまのお手続きは必要ありません。"
        ),
        figures(("新しい契約期間", formats.japanese_period(first.first_day, first.last_day))),
        table(_COLUMNS, rows),
        notes(*endings, wording.basis(plan.term_clause)),
    ]
