"""A look over a plan year's readings before its certificates are allocated. It changes nothing."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import islice

from django.utils import timezone

from hikaseki.billing.operations.runs import Progress
from hikaseki.billing.queries._basis import billing_basis
from hikaseki.billing.queries.gaps import Gap, contracts_with_gaps
from hikaseki.billing.queries.unusual import MOST_LISTED, UnusualUsage, unusual_usage
from hikaseki.contracts.models import Contract
from hikaseki.core._kept_reports import ReportStore
from hikaseki.core.periods import FISCAL_YEAR_FIRST_MONTH, Month

# A year's cycles open from March to the next March, and each is read a month later.
MONTHS_READ = 13
_REVIEWS = ReportStore("year-review", billing_basis)


@dataclass(frozen=True)
class YearReview:
    gap_count: int
    first_gaps: list[Gap]
    unusual: UnusualUsage
    made_at: datetime
    is_stale: bool = False

    def gaps(self) -> list[tuple[Contract, Gap]]:
        contracts = Contract.objects.select_related("customer", "site")
        found = contracts.in_bulk([gap.contract_id for gap in self.first_gaps])
        return [
            (found[gap.contract_id], gap) for gap in self.first_gaps if gap.contract_id in found
        ]


def review_year(*, year: int, as_of: date, progress: Progress) -> YearReview:
    return _REVIEWS.refresh(year, lambda: _review(year, as_of, progress)).value


def kept_review(*, year: int) -> YearReview | None:
    kept = _REVIEWS.read(year)
    return replace(kept.value, is_stale=kept.is_stale) if kept else None


def _review(year: int, as_of: date, progress: Progress) -> YearReview:
    gaps = contracts_with_gaps(contracts=Contract.objects.all(), plan_year=year, as_of=as_of)
    first_gaps = list(islice(gaps, MOST_LISTED))
    gap_count = len(first_gaps) + sum(1 for _ in gaps)

    def month_after(done: int) -> Month:
        progress(done + 1, MONTHS_READ + 1)
        return Month(year, FISCAL_YEAR_FIRST_MONTH) + done

    unusual = unusual_usage(months=map(month_after, range(MONTHS_READ)))
    return YearReview(gap_count, first_gaps, unusual, timezone.now())
