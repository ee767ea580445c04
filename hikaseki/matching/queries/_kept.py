"""Staff's matching reports: made at once for a few sites, and kept from a job for many."""

from typing import Any, NamedTuple

from django.db.models import Max, QuerySet

from hikaseki.billing.models import BillingRun
from hikaseki.certificates.models import Allocation
from hikaseki.contracts.models import Contract
from hikaseki.core._kept_reports import KeptReport, ReportStore
from hikaseki.core._scoping import seeing_as, visible
from hikaseki.core.counting import tally
from hikaseki.core.models import Change
from hikaseki.matching.models import SiteMonth
from hikaseki.matching.queries._reports import MatchingReport, matching_report
from hikaseki.matching.rules._scores import Mix

LIVE_UP_TO_SITES = 500


@seeing_as(None)
def _basis() -> object:
    """Every edit, import and undo is a change. Billing and allocating are not."""
    newest = [model.objects.aggregate(last=Max("pk"))["last"] for model in (Change, BillingRun)]
    return newest, sorted(Allocation.objects.current().values_list("pk", flat=True))


_STORE = ReportStore("matching", _basis)


class MatchingQuestion(NamedTuple):
    """What a report is of. With neither a customer nor a plan, it is of every contract."""

    year: int
    customer: int | None = None
    plan: int | None = None
    mix: Mix | None = None

    def contracts(self, user: Any) -> QuerySet[Contract]:
        chosen = {"customer": self.customer, "plan": self.plan}
        contracts = Contract.objects.filter(**{name: pk for name, pk in chosen.items() if pk})
        return visible(contracts, user)

    def latest(self, user: Any) -> KeptReport[MatchingReport | None] | None:
        """None if it is slow and nobody has had it worked out."""
        metered = self.contracts(user).filter(site__in=SiteMonth._base_manager.values("site"))
        if tally(metered, LIVE_UP_TO_SITES).is_capped:
            return _STORE.read(self._key())
        return KeptReport(self._report(user))

    def refresh(self, user: Any) -> None:
        # The store keeps each scope's reports apart.
        with seeing_as(user):
            _STORE.refresh(self._key(), lambda: self._report(user))

    def _report(self, user: Any) -> MatchingReport | None:
        return matching_report(self.contracts(user), year=self.year, mix=self.mix)

    def _key(self) -> str:
        mix = [*self.mix[1:], *map("{0[0]}{0[1]}".format, self.mix.percents)] if self.mix else []
        return ":".join(map(str, [self.year, self.customer, self.plan, *mix]))
