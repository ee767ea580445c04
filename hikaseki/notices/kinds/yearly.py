"""What the two notices that report a confirmed allocation share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import translation
from django.utils.translation import gettext as _

from hikaseki.certificates.choices import Doubt
from hikaseki.certificates.models import Allocation, Coverage
from hikaseki.certificates.queries._doubts import doubts_about
from hikaseki.certificates.queries.allocations import current_allocation
from hikaseki.contracts.models import Contract, Customer, Plan
from hikaseki.core._scoping import current_scope
from hikaseki.core.bulk import chunked
from hikaseki.notices.kinds._waiting import AS_CUSTOMERS_READ, in_doubt
from hikaseki.notices.kinds.base import Draft, Owed
from hikaseki.notices.kinds.shortfall import site_cell
from hikaseki.notices.models import Notice, NoticeKind
from hikaseki.notices.queries._factors import PlanFactor, plan_factor
from hikaseki.notices.queries.coverage import site_years
from hikaseki.notices.queries.drafts import latest_versions
from hikaseki.notices.rules import blocks
from hikaseki.notices.rules._claims import claim_facts
from hikaseki.notices.rules._provisional import OpenPoint, open_points_table
from hikaseki.notices.rules.blocks import Block
from hikaseki.notices.rules.coverage import covers_of, stated_facts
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

    def _contracts(self) -> QuerySet[Contract]:
        """All that may have days in the year, whatever the year's rule and the metering day."""
        return Contract.objects.filter(
            Q(last_day=None) | Q(last_day__gte=date(self.year, 3, 1)),
            plan=self.plan,
            is_void=False,
            first_day__lt=date(self.year + 1, 5, 1),
        )

    def customer_ids(self) -> Iterator[int]:
        """Those who are covered, who should be, or who had a notice that may need correcting."""
        first, *others = (
            rows.order_by().values_list("customer_id", flat=True)
            for rows in (self.coverages(), self._contracts(), self.notices())
        )
        return first.union(*others).order_by("customer_id").iterator()

    def concerns(self, customer: Customer) -> bool:
        covered = self.coverages().filter(contract__customer=customer)
        others = (rows.filter(customer=customer) for rows in (self.notices(), self._contracts()))
        return any(rows.exists() for rows in (covered, *others))

    def owed(self, *, opens_on: date, due_on: date, as_of: date) -> Owed:
        """The year's notices as one group, which is queued again with each new allocation."""
        if self.allocation is None:
            return self.awaiting_allocation(opens_on=opens_on, due_on=due_on, as_of=as_of)
        group = Owed(key=self.key, plan=self.plan, year=self.year, opens_on=opens_on, due_on=due_on)
        return replace(group, basis=f"allocation {self.allocation.pk}")

    def awaiting_allocation(self, *, opens_on: date, due_on: date, as_of: date) -> Owed:
        """The group while nothing is confirmed. That blocks it only once the year is over."""
        reason = _("The year's allocation is not confirmed.")
        has_holder = not (scope := current_scope()) or self.plan.holder_id in scope.holders
        return Owed(
            key=self.key,
            plan=self.plan,
            year=self.year,
            opens_on=opens_on,
            due_on=due_on,
            blocked_by=reason if as_of >= min(opens_on, date(self.year + 1, 4, 1)) else "",
            is_done=False,
            link=reverse("admin:certificates_allocation_changelist") if has_holder else "",
            warning_days=45,
        )

    def drafts(
        self, ids: Sequence[int], *, title: str, content: Callable[[CustomerYear], list[Block]]
    ) -> Iterator[Draft]:
        if self.allocation is None:
            return
        plan = self.plan
        sites = site_years(allocation=self.allocation, plan=plan, customer_ids=ids)
        about = (plan.name, plan.notice_clause, plan.holder.name, self.year)
        factor = plan_factor(plan=plan, year=self.year)
        for customer in Customer.objects.filter(pk__in=ids).order_by("pk"):
            own = sites.get(customer.pk, [])
            claims = claim_facts(self.year, {cover.kind for cover in covers_of(own)})
            yield Draft(
                kind=self.kind,
                subject=f"{self.key}:{customer.pk}",
                plan=plan,
                year=self.year,
                customer=customer,
                title=title,
                blocks=[
                    *content(CustomerYear(*about, own)),
                    *(_reporting_blocks(factor, claims) if own else ()),
                ],
                facts=stated_facts(own),
            )

    def checked(
        self, drafts: Iterable[Draft], *, due_on: date, as_of: date, even_if_empty: bool = False
    ) -> Iterator[Draft]:
        """The customers' drafts as they may go: those in doubt wait, or are provisional."""
        by_customer = {draft.customer.pk: draft for draft in drafts if draft.customer}
        latest = latest_versions(list(by_customer.values()))
        open_points = self._open_points(by_customer, as_of)
        for customer_id, draft in by_customer.items():
            told = latest.get((draft.kind, draft.subject))
            if points := open_points.get(customer_id):
                # With no figures yet, the usual words would say that there are none.
                figures = draft if draft.facts else replace(draft, blocks=[])
                stated = in_doubt(
                    figures,
                    doubts=[doubt for doubt, _point in points],
                    details=open_points_table(point for _doubt, point in points),
                    latest=told,
                    due_on=due_on,
                    as_of=as_of,
                )
                yield stated if stated.waits_for else draft
            elif draft.facts or told or even_if_empty:
                yield draft

    def _open_points(
        self, customer_ids: Iterable[int], as_of: date
    ) -> dict[int, list[tuple[Doubt, OpenPoint]]]:
        points: dict[int, list[tuple[Doubt, OpenPoint]]] = defaultdict(list)
        if self.allocation is None:
            return points
        contracts = Contract.objects.filter(customer__in=list(customer_ids)).select_related("site")
        # The plan is compared here, so that the database is not tempted by its index.
        of_plan = [each for each in contracts.order_by("number") if each.plan_id == self.plan.pk]
        for chunk in chunked(of_plan, 1000):
            for contract in chunk:
                contract.plan = self.plan
            doubts = doubts_about(allocation=self.allocation, contracts=chunk, as_of=as_of)
            for contract in chunk:
                for doubt, days in doubts[contract.pk].days.items():
                    point = OpenPoint(site_cell(contract), AS_CUSTOMERS_READ[doubt], days)
                    points[contract.customer_id].append((doubt, point))
        return points


@translation.override("ja")
def _reporting_blocks(factor: PlanFactor, claims: Sequence[tuple[str, str]] = ()) -> list[Block]:
    """What customers file. It is not in a draft's `facts`, so a later factor corrects nothing."""
    return [
        blocks.heading("排出量等のご報告のための情報"),
        blocks.key_values(*factor.facts, *claims),
        blocks.notes(*factor.notes),
    ]
