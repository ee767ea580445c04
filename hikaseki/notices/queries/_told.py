"""What customers have been told of an allocation. The certificates app asks this of itself."""

from django.db.models import Exists, OuterRef, QuerySet, Sum

from hikaseki.certificates.models import Allocation, Coverage, Settlement
from hikaseki.certificates.queries.allocations import changed_contracts
from hikaseki.contracts.models import Contract
from hikaseki.core.periods import fiscal_year
from hikaseki.notices.models import Notice, NoticeKind

_PER_CUSTOMER = (NoticeKind.ATTRIBUTES, NoticeKind.BALANCE_CERTIFICATE)


class NoticesOfAllocations:
    def have_begun(self, allocation: Allocation) -> bool:
        """A notified shortfall is only an expectation, and so is what is said within the year."""
        notices = _of_year(
            allocation, *_PER_CUSTOMER, NoticeKind.SETTLEMENT, NoticeKind.COMPOSITION
        )
        year_end = fiscal_year(allocation.year).end
        return notices.filter(issued_on__gte=year_end, is_reissue=False).exists()

    def count_about(self, allocation: Allocation, contracts: QuerySet[Contract]) -> int:
        return _count_about(_of_year(allocation, *_PER_CUSTOMER), contracts)

    def count_corrected(self, *, old: Allocation, new: Allocation) -> int:
        as_settled = Coverage.objects.filter(
            allocation=new,
            contract=OuterRef("contract"),
            shortfall_kwh=OuterRef("green_kwh") - OuterRef("covered_kwh"),
        )
        changed = changed_contracts(old=old, new=new)
        resettled = Settlement.objects.current().filter(~Exists(as_settled), year=new.year)
        shares = _of_year(new, NoticeKind.COMPOSITION).filter(
            issued_on__gte=fiscal_year(new.year).end, replaced_by=None
        )
        return (
            self.count_about(new, changed)
            + _count_about(
                _of_year(new, NoticeKind.SETTLEMENT),
                changed.filter(pk__in=resettled.values("contract")),
            )
            + sum(_by_source(old, n.plan_id) != _by_source(new, n.plan_id) for n in shares)
        )


def _of_year(allocation: Allocation, *kinds: NoticeKind) -> QuerySet[Notice]:
    plans = list(allocation.holder.plans.values_list("pk", flat=True))
    return Notice.objects.filter(plan__in=plans, kind__in=kinds, year=allocation.year)


def _count_about(notices: QuerySet[Notice], contracts: QuerySet[Contract]) -> int:
    own = contracts.filter(customer=OuterRef("customer"), plan=OuterRef("plan"))
    return notices.filter(Exists(own), replaced_by=None).count()


def _by_source(allocation: Allocation, plan: int) -> dict[str, int]:
    uses = allocation.plan_uses.filter(plan=plan)
    return dict(uses.values_list("source__source_type").annotate(Sum("kwh")))
