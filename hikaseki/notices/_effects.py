"""Which issued notices a change would contradict."""

from typing import Any

from django.utils.translation import gettext as _

from hikaseki.contracts.models import ContractRequest, PlanPrice, PriceOffer
from hikaseki.contracts.rules.statuses import OfferStatus
from hikaseki.core import clock, formats
from hikaseki.core._effects import CustomerYears, GatheredEffect, Gauge, Trial
from hikaseki.core.bulk import chunked
from hikaseki.notices.kinds import registry
from hikaseki.notices.kinds.lifecycle.plan_wide import PlanWideSource
from hikaseki.notices.kinds.price_announcement import PriceAnnouncements
from hikaseki.notices.models import Delivery, Notice, NoticeKind

_CUSTOMERS_AT_ONCE = 2_000


class NoticeGauge(Gauge):
    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        # Those that one document announces to a plan's customers.
        self._announcements: list[Notice] = []
        self._recipient_count = self._letter_count = 0
        self._already_owed = _letters_owed()

    def look(self) -> None:
        kinds = (NoticeKind.ANSWER, NoticeKind.TERMINATION, NoticeKind.PRICE_REVISION)
        for subjects in chunked(_letters_owed() - self._already_owed, _CUSTOMERS_AT_ONCE):
            told = Notice.objects.filter(kind__in=kinds, subject__in=subjects, version=1)
            self._letter_count += told.count()
        # Loads the kinds, which a command may not have done yet.
        registry.sources()
        sources: list[tuple[Any, Any]] = [(PriceAnnouncements, PlanPrice)]
        sources += [(source, source.model) for source in PlanWideSource.__subclasses__()]
        for source, model in sources:
            if self.trial.versions(model).exists():
                owed = [each.key for each in source().owed(as_of=clock.today()) if not each.is_done]
                issued = Notice.objects.current().filter(kind=source.kind, subject__in=owed)
                self._announcements += issued.defer("content").order_by("pk")

    def settle(self) -> None:
        self._recipient_count = Delivery.objects.filter(notice__in=self._announcements).count()

    def tell(self, findings: GatheredEffect) -> None:
        yearly = _count(findings.restated, NoticeKind.ATTRIBUTES, NoticeKind.BALANCE_CERTIFICATE)
        if count := yearly + findings.notice_count:
            findings.facts.append((_("Yearly notices affected"), findings.scaled(count)))
        if count := _count(findings.repriced, NoticeKind.SETTLEMENT):
            findings.facts.append((_("Settlement notices affected"), findings.scaled(count)))
        if self._letter_count:
            findings.facts.append(
                (_("Letters to be corrected"), formats.number(self._letter_count))
            )
        if self._announcements:
            titles = dict.fromkeys(notice.title for notice in self._announcements)
            findings.facts += [
                (_("Announcements to be corrected"), " / ".join(titles)),
                (_("Copies already sent"), formats.number(self._recipient_count)),
            ]


def _letters_owed() -> set[str]:
    """The subjects of the answers, terminations and retractions that wait to be written."""
    requests = ContractRequest.objects.filter(awaits_notice=True).values_list("pk", flat=True)
    offers = PriceOffer.objects.filter(awaits_notice=True, status=OfferStatus.RETRACTED)
    return {f"request:{pk}" for pk in requests} | {
        f"revision:{revision_id}:{customer_id}"
        for revision_id, customer_id in offers.values_list("revision", "contract__customer")
    }


def _count(customers: CustomerYears, *kinds: NoticeKind) -> int:
    total = 0
    for (plan_id, year), customer_ids in customers.items():
        if not Notice.objects.filter(plan=plan_id, kind__in=kinds, year=year).exists():
            continue
        for chunk in chunked(customer_ids, _CUSTOMERS_AT_ONCE):
            # The rest is compared here, so that the database is not tempted by the plan's index.
            theirs = Notice.objects.current().filter(customer__in=chunk)
            rows = theirs.values_list("plan", "year", "kind")
            total += sum(row[:2] == (plan_id, year) and row[2] in kinds for row in rows)
    return total
