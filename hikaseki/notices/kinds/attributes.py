"""属性通知: the plants behind a customer's year, one notice per customer and plan."""

from collections.abc import Iterator, Sequence
from datetime import date

from django.conf import settings

from hikaseki.contracts.models import Customer, Plan
from hikaseki.notices.kinds.base import Draft, NoticeSource, Owed
from hikaseki.notices.kinds.yearly import PlanYear
from hikaseki.notices.models import NoticeKind
from hikaseki.notices.queries.coverage import years_to_report
from hikaseki.notices.rules.yearly import attribute_notice


class AttributeNotices(NoticeSource):
    kind = NoticeKind.ATTRIBUTES
    subject_model = Customer
    can_wait = True

    def owed(self, *, as_of: date) -> Iterator[Owed]:
        for plan in Plan.objects.filter(owes_attribute_notice=True):
            for year, allocation in years_to_report(plan=plan, as_of=as_of).items():
                group = PlanYear(self.kind, plan, year, allocation)
                opens_on = date(year + 1, *settings.HIKASEKI_ATTRIBUTE_NOTICE_FROM)
                yield group.owed(opens_on=opens_on, due_on=_due_on(year), as_of=as_of)

    def subjects(self, *, key: str, as_of: date) -> Iterator[int]:
        return PlanYear.of(self.kind, key).customer_ids()

    def subjects_for(self, *, key: str, customer: Customer, as_of: date) -> list[int]:
        return [customer.pk] if PlanYear.of(self.kind, key).concerns(customer) else []

    def drafts(self, *, key: str, ids: Sequence[int], as_of: date) -> Iterator[Draft]:
        group = PlanYear.of(self.kind, key)
        drafts = group.drafts(ids, title=_title(group.year), content=attribute_notice)
        return group.checked(drafts, due_on=_due_on(group.year), as_of=as_of)


def _title(year: int) -> str:
    return f"{year}年度 環境価値の割当のお知らせ（属性通知）"


def _due_on(year: int) -> date:
    return date(year + 1, 7, 31)
