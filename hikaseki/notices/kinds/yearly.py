"""What the two notices that report a confirmed allocation share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation, Coverage
from hikaseki.certificates.queries.allocations import current_allocation
from hikaseki.contracts.models import Customer, Plan
from hikaseki.notices.kinds.base import Draft, Owed
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.queries.coverage import site_years
from hikaseki.notices.rules.blocks import Block
from hikaseki.notices.rules.coverage import stated_facts
from hikaseki.notices.rules.yearly import CustomerYear


@dataclass(frozen=True)
class PlanYear:
    """One kind of notice for one plan and year, with the allocation that it reports."""

    kind: NoticeKind
    plan: Plan
    year: int
    allocation: Allocation | None

    @classmethod
    def of(cls, kind: NoticeKind, key: str) -> "PlanYear":
        plan_id, year = map(int, key.split(":")[:2])
        plan = Plan.objects.select_related("holder").get(pk=plan_id)
        return cls(kind, plan, year, current_allocation(holder=plan.holder, year=year))

    @property
    def key(self) -> str:
        return f"{self.plan.pk}:{self.year}"

    def coverages(self) -> QuerySet[Coverage]:
        if self.allocation is None:
            return Coverage.objects.none()
        return self.allocation.coverages.filter(plan=self.plan)

    def notices(self) -> QuerySet[Notice]:
        return Notice.objects.filter(plan=self.plan, kind=self.kind, year=self.year)

    def concerns(self, customer: Customer) -> bool:
        covered = self.coverages().filter(contract__customer=customer)
        return covered.exists() or self.notices().filter(customer=customer).exists()

    def owed(self, *, opens_on: date, due_on: date, as_of: date) -> Owed:
        """The year's notices as one group, which is queued again with each new allocation."""
        if self.allocation is None:
            return self.awaiting_allocation(opens_on=opens_on, due_on=due_on, as_of=as_of)
        group = Owed(key=self.key, plan=self.plan, year=self.year, opens_on=opens_on, due_on=due_on)
        return replace(group, basis=f"allocation {self.allocation.pk}")

    def awaiting_allocation(self, *, opens_on: date, due_on: date, as_of: date) -> Owed:
        """The group while nothing is confirmed. That blocks it only once the year is over."""
        reason = _("The year's allocation is not confirmed.")
        return Owed(
            key=self.key,
            plan=self.plan,
            year=self.year,
            opens_on=opens_on,
            due_on=due_on,
            blocked_by=reason if as_of >= min(opens_on, date(self.year + 1, 4, 1)) else "",
            is_done=False,
            link=reverse("admin:certificates_allocation_changelist"),
            warning_days=45,
        )

    def drafts(
        self, ids: Sequence[int], *, title: str, content: Callable[[CustomerYear], list[Block]]
    ) -> Iterator[Draft]:
        if self.allocation is None:
            return
        plan = self.plan
        sites = site_years(allocation=self.allocation, plan=plan, customer_ids=ids)
        for customer in Customer.objects.filter(pk__in=ids).order_by("pk"):
            own = sites.get(customer.pk, [])
            yield Draft(
                kind=self.kind,
                subject=f"{self.key}:{customer.pk}",
                plan=plan,
                year=self.year,
                customer=customer,
                title=title,
                blocks=content(
                    CustomerYear(plan.name, plan.notice_clause, plan.holder.name, self.year, own)
                ),
                facts=stated_facts(own),
            )
