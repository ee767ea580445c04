"""Which confirmed allocations a change would put out of date."""

from collections import defaultdict

from django.db.models import Q
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation, AllocationCheck, Facility, Lot, Withdrawal
from hikaseki.certificates.queries._commitments import notices_have_begun
from hikaseki.certificates.queries._lots import UndercutYear, undercut_years
from hikaseki.certificates.queries.demand import tiers_by_plan
from hikaseki.certificates.queries.freshness import _differing_contracts
from hikaseki.certificates.rules.promises import Designations
from hikaseki.contracts.models import Contract, ContractTerms, Plan
from hikaseki.core import formats
from hikaseki.core._effects import CustomerYears, GatheredEffect, Gauge, Trial
from hikaseki.core.bulk import chunked

_CONTRACTS_AT_ONCE = 500


class AllocationGauge(Gauge):
    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self._undercut: list[UndercutYear] = []
        self._under_other_rules: list[Allocation] = []
        self._redesignated: CustomerYears = defaultdict(set)

    def look(self) -> None:
        if not (current := self._confirmed()):
            return
        versions = self.trial.versions
        lots = Lot.objects.filter(
            Q(pk__in=versions(Lot).values("id"))
            | Q(pk__in=versions(Withdrawal).values("lot_id"))
            | Q(facility__in=versions(Facility).values("id"))
        )
        self._undercut = list(undercut_years(lots))
        if versions(Plan).exists():
            self._under_other_rules = [each for each in current if _has_other_rules(each)]
        terms = versions(ContractTerms).filter(contract__plan__takes_designations=True)
        contract_ids = list(terms.values_list("contract_id", flat=True).distinct())
        for chunk in chunked(contract_ids, _CONTRACTS_AT_ONCE):
            self._find_redesignated(chunk, current)

    def tell(self, findings: GatheredEffect) -> None:
        for year, customer_ids in self._redesignated.items():
            findings.restated[year] |= customer_ids
        stale = {*self._under_other_rules, *(each.allocation for each in self._undercut)}
        for allocation in self._confirmed() if findings.restated or findings.billed_late else ():
            for plan_id in allocation.holder.plans.values_list("pk", flat=True):
                year = (plan_id, allocation.year)
                # Until its notices begin, a year takes late readings as a matter of course.
                if year in findings.billed_late and notices_have_begun(allocation):
                    findings.restated[year] |= findings.billed_late[year]
                if year in findings.restated:
                    stale.add(allocation)
        if self._undercut:
            count = sum(each.contract_count for each in self._undercut)
            findings.facts.append((_("Contracts with these certificates"), formats.number(count)))
            findings.notice_count += sum(each.notice_count for each in self._undercut)
        if stale:
            findings.facts.append((_("To be allocated again"), " / ".join(sorted(map(str, stale)))))

    def _confirmed(self) -> list[Allocation]:
        return list(Allocation.objects.current().select_related("holder"))

    def _find_redesignated(self, contract_ids: list[int], current: list[Allocation]) -> None:
        ever: dict[int, set[tuple[object, ...]]] = defaultdict(set)
        history = ContractTerms.history.filter(contract__in=contract_ids)
        for contract_id, *designations in history.values_list("contract", *Designations._fields):
            ever[contract_id].add(tuple(designations))
        changed = [contract_id for contract_id, each in ever.items() if len(each) > 1]
        for allocation in current if changed else ():
            covered = allocation.coverages.filter(contract__in=changed)
            differing = _differing_contracts(
                allocation=allocation, contracts=set(covered.values_list("contract", flat=True))
            )
            owners = Contract.objects.filter(pk__in=differing).values_list("plan", "customer")
            for plan_id, customer_id in owners:
                self._redesignated[plan_id, allocation.year].add(customer_id)


def _has_other_rules(allocation: Allocation) -> bool:
    then = AllocationCheck.objects.get(allocation=allocation).stamps["plans"]
    return bool(then != repr(sorted(tiers_by_plan(allocation.holder).items())))
