"""Reports that read every contract: live for a small holder, kept from a job for a large one."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from typing import Generic, TypeVar

from django.db.models import Max, Sum

from hikaseki.billing.queries._basis import billing_basis
from hikaseki.billing.queries.gaps import Gap, contracts_with_gaps
from hikaseki.certificates.models import Lot, Withdrawal
from hikaseki.certificates.queries.position import position
from hikaseki.contracts.models import Contract, Holder
from hikaseki.core._kept_reports import KeptReport, ReportStore
from hikaseki.core._scoping import seeing_as
from hikaseki.core.counting import tally

LIVE_UP_TO_CONTRACTS = 1_000
GAPS_LISTED = 50
_Content = TypeVar("_Content")


def is_small(holder: Holder) -> bool:
    contracts = Contract.objects.filter(plan__in=list(holder.plans.values_list("pk", flat=True)))
    return not tally(contracts, LIVE_UP_TO_CONTRACTS).is_capped


@dataclass(frozen=True)
class HolderReport(Generic[_Content]):
    """A report on one holder's year. It takes in all the holder's contracts, whoever asks."""

    name: str
    make: Callable[..., _Content]
    basis: Callable[[], object] = billing_basis

    @seeing_as(None)
    def latest(self, *, holder: Holder, year: int, as_of: date) -> KeptReport[_Content] | None:
        if is_small(holder):
            return KeptReport(self.make(holder=holder, year=year, as_of=as_of))
        return ReportStore(self.name, self.basis).read(f"{holder.pk}:{year}")

    def read(
        self, *, holder: Holder, year: int, as_of: date
    ) -> tuple[_Content | None, datetime | None]:
        """The content, if there is any yet, and when it was made unless that is now."""
        kept = self.latest(holder=holder, year=year, as_of=as_of)
        return (kept.value, kept.kept_since) if kept else (None, None)

    @seeing_as(None)
    def refresh(self, *, holder: Holder, year: int, as_of: date) -> _Content:
        make = partial(self.make, holder=holder, year=year, as_of=as_of)
        return ReportStore(self.name, self.basis).refresh(f"{holder.pk}:{year}", make).value


Report = HolderReport  # Its released name.


@dataclass(frozen=True)
class Incomplete:
    """Contracts whose year has missing or held readings: how many, and the first of them."""

    count: int
    first: list[Gap]


def incomplete_contracts(*, holder: Holder, year: int, as_of: date) -> Incomplete:
    contracts = Contract.objects.filter(plan__holder=holder)
    gaps = list(contracts_with_gaps(contracts=contracts, plan_year=year, as_of=as_of))
    return Incomplete(len(gaps), gaps[:GAPS_LISTED])


def _billing_and_stock() -> object:
    edited = [model.history.aggregate(Max("pk")) for model in (Lot, Withdrawal)]
    return billing_basis(), edited, Lot.objects.aggregate(Sum("kwh"), Sum("allocated_kwh"))


POSITION = HolderReport("position", position, _billing_and_stock)
INCOMPLETE = HolderReport("incomplete", incomplete_contracts)
