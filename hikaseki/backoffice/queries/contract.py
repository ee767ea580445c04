"""Everything about one contract, gathered from the apps."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Q, Sum

from hikaseki.billing.models import Charge, Reading
from hikaseki.billing.queries._explanation import standing_lines
from hikaseki.certificates.queries._origins import with_origins
from hikaseki.certificates.queries.allocations import current_coverages, current_lines
from hikaseki.contracts.models import Contract, ContractRequest, ContractTerms, Site
from hikaseki.contracts.queries.history import Entry, history_of
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core.admin.history import HistoryEntry, history_entries
from hikaseki.notices.queries.notices import deliveries_to

LATEST = 13


@dataclass(frozen=True)
class ContractOverview:
    """Each part is read only if the page shows it."""

    contract: Contract
    as_of: date

    @cached_property
    def site(self) -> Site:
        """As it is today, or on the nearest day on which the contract is in force."""
        contract = self.contract
        return contract.site.on(min(max(self.as_of, contract.first_day), contract.period.last_day))

    @cached_property
    def terms(self) -> list[ContractTerms]:
        return list(self.contract.terms.order_by("-starts_on"))

    @property
    def present_terms(self) -> ContractTerms | None:
        started = [terms for terms in self.terms if terms.starts_on <= self.as_of]
        return next(iter(started or self.terms[-1:]), None)

    @cached_property
    def readings(self) -> list[Reading]:
        period = self.contract.period
        covered = self.contract.site.readings.filter(
            last_day__gte=period.start, first_day__lt=period.end
        )
        return list(covered.order_by("-last_day")[:LATEST])

    @cached_property
    def largest_kwh(self) -> int:
        return max((int(reading.kwh) for reading in self.readings), default=0) or 1

    @cached_property
    def charges(self) -> list[Charge]:
        """The latest periods as they stand, without the lines that corrections have replaced."""
        charges = standing_lines(self.contract.charges.select_related("run"))
        return list(charges.order_by("-first_day", "kind")[:LATEST])

    @cached_property
    def years(self) -> list[dict[str, Any]]:
        """Totals per plan year, each with its confirmed coverage and lines."""
        coverages = current_coverages().filter(contract=self.contract).select_related("allocation")
        coverage_of = {coverage.allocation.year: coverage for coverage in coverages}
        lines = with_origins(current_lines().filter(contract=self.contract).order_by("-kwh"))
        settlement_of = {each.year: each for each in self.contract.settlements.current()}
        totals = self.contract.charges.values("plan_year").annotate(
            usage=Sum("usage_kwh"), green=Sum("green_kwh"), sen=Sum("amount_sen")
        )
        years = []
        for total in totals.order_by("-plan_year"):
            coverage = coverage_of.get(total["plan_year"])
            own = [
                line for line in lines if coverage and line.allocation_id == coverage.allocation_id
            ]
            settlement = settlement_of.get(total["plan_year"])
            years.append({**total, "coverage": coverage, "lines": own, "settlement": settlement})
        return years

    @cached_property
    def deliveries(self) -> list[Any]:
        contract = self.contract
        theirs = deliveries_to(customer_id=contract.customer_id).filter(notice__plan=contract.plan)
        return list(theirs.filter(Q(notice__contract=None) | Q(notice__contract=contract))[:LATEST])

    @cached_property
    def events(self) -> list[Entry]:
        return history_of(contract=self.contract)

    @cached_property
    def unanswered(self) -> list[ContractRequest]:
        return list(self.contract.requests.filter(status=RequestStatus.UNANSWERED.value))

    @cached_property
    def changes(self) -> list[HistoryEntry]:
        histories = [
            self.contract.history.all(),
            ContractTerms.history.filter(contract=self.contract),
            self.contract.site.history.all(),
        ]
        entries = [
            entry
            for versions in histories
            for entry in history_entries(versions.select_related("history_user"))
        ]
        return sorted(entries, key=lambda entry: entry.at, reverse=True)
