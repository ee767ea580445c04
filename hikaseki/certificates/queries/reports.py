"""Reports that read every contract: live on a small book, and kept from a job on a large one."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Generic, TypeVar

from django.core.cache import cache
from django.utils import timezone

from hikaseki.billing.queries.gaps import Gap, contracts_with_gaps
from hikaseki.certificates.queries.position import position
from hikaseki.contracts.models import Contract, Holder
from hikaseki.core.counting import tally

LIVE_UP_TO_CONTRACTS = 1_000
GAPS_LISTED = 50
_KEPT_SECONDS = 7 * 24 * 3600
_Content = TypeVar("_Content")


def is_small(holder: Holder) -> bool:
    contracts = Contract.objects.filter(plan__in=list(holder.plans.values_list("pk", flat=True)))
    return not tally(contracts, LIVE_UP_TO_CONTRACTS).is_capped


@dataclass(frozen=True)
class Report(Generic[_Content]):
    name: str
    make: Callable[..., _Content]

    def read(
        self, *, holder: Holder, year: int, as_of: date
    ) -> tuple[_Content | None, datetime | None]:
        """The content, if there is any yet, and when it was made unless that is now."""
        if is_small(holder):
            return self.make(holder=holder, year=year, as_of=as_of), None
        kept: tuple[_Content | None, datetime | None] = cache.get(
            self._key(holder, year), (None, None)
        )
        return kept

    def refresh(self, *, holder: Holder, year: int, as_of: date) -> _Content:
        content = self.make(holder=holder, year=year, as_of=as_of)
        cache.set(self._key(holder, year), (content, timezone.now()), _KEPT_SECONDS)
        return content

    def _key(self, holder: Holder, year: int) -> str:
        return f"certificates-{self.name}-{holder.pk}-{year}"


@dataclass(frozen=True)
class Incomplete:
    """Contracts whose year has missing or held readings: how many, and the first of them."""

    count: int
    first: list[Gap]


def incomplete_contracts(*, holder: Holder, year: int, as_of: date) -> Incomplete:
    contracts = Contract.objects.filter(plan__holder=holder)
    gaps = list(contracts_with_gaps(contracts=contracts, plan_year=year, as_of=as_of))
    return Incomplete(len(gaps), gaps[:GAPS_LISTED])


POSITION = Report("position", position)
INCOMPLETE = Report("incomplete", incomplete_contracts)
