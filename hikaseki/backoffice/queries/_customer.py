"""What staff need while a customer is on the phone, gathered from the apps."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import Count, Exists, F, OuterRef, Sum
from django.utils import timezone

from hikaseki.backoffice.queries._timeline import Happening, timeline
from hikaseki.billing.models import Charge, Hold
from hikaseki.contracts.choices import ContractStatus
from hikaseki.contracts.models import Contract, ContractRequest, Customer, PriceOffer
from hikaseki.contracts.queries.status import with_status
from hikaseki.contracts.rules.statuses import OfferStatus, RequestStatus
from hikaseki.core.counting import Tally, tally
from hikaseki.core.periods import Month
from hikaseki.core.search import matching
from hikaseki.matching.queries._scored import with_half_hours
from hikaseki.notices.queries.notices import deliveries_to

LATEST = 6
TIMELINE_STEP = 20
LONGEST_TIMELINE = 2_000
_MONTHS_TOTALLED = 4
_CONTRACT_SEARCH = ["^number", "^site__supply_point", "site__name_key"]


@dataclass(frozen=True)
class CustomerOverview:
    """Each part is read only if the page shows it, in a fixed number of queries."""

    customer: Customer
    as_of: date
    reader: Any
    # Narrows the contracts shown, and with them the charges.
    term: str = ""
    timeline_length: int = TIMELINE_STEP
    notes_only: bool = False

    @cached_property
    def names(self) -> list[Any]:
        """Former names, and any that is still to come."""
        return list(self.customer.name_changes.filter(site=None).order_by("-effective_on")[:LATEST])

    @cached_property
    def contract_count(self) -> int:
        return self.customer.contracts.count()

    @property
    def has_more_contracts(self) -> bool:
        return self.contract_count > LATEST

    @cached_property
    def contracts(self) -> list[Contract]:
        """Those with no end come first."""
        order = ("is_void", F("last_day").desc(nulls_first=True), "number")
        found = matching(self.customer.contracts.all(), _CONTRACT_SEARCH, self.term)
        ids = list(found.order_by(*order).values_list("pk", flat=True)[:LATEST])
        shown = with_status(Contract.objects.filter(pk__in=ids), day=self.as_of)
        contracts = list(shown.select_related("site", "plan").order_by(*order))
        for contract in contracts:
            contract.status = ContractStatus(contract.status)
        return contracts

    @property
    def has_half_hours(self) -> bool:
        return with_half_hours(self.customer.contracts.all()).exists()

    @cached_property
    def charges(self) -> list[Charge]:
        succeeded = Exists(Charge.objects.filter(previous=OuterRef("pk")))
        charges = Charge.objects.filter(contract__in=self.contracts).defer("inputs")
        charges = charges.select_related("run", "contract__site").annotate(is_succeeded=succeeded)
        return list(charges.order_by("-run__month", "-pk")[:LATEST])

    @cached_property
    def cycles(self) -> list[Any]:
        """Recent totals of all the contracts, net of corrections."""
        first = Month.of(self.as_of) - _MONTHS_TOTALLED
        # The index has the first day, which may lie in the month before the cycle's.
        recent = Charge.objects.owed().filter(
            contract__customer=self.customer,
            first_day__gte=(first - 1).first_day,
            cycle__gte=first.first_day,
            kind=Charge.Kind.OPTION,
        )
        totals = recent.values("cycle").annotate(
            contracts=Count("contract", distinct=True),
            green=Sum("green_kwh"),
            sen=Sum("amount_sen"),
        )
        return list(totals.order_by("-cycle"))

    @cached_property
    def holds(self) -> Tally:
        return tally(Hold.objects.filter(contract__customer=self.customer))

    @cached_property
    def open_offers(self) -> Tally:
        theirs = PriceOffer.objects.filter(contract__customer=self.customer)
        return tally(theirs.filter(status=OfferStatus.NOTIFIED.value))

    @cached_property
    def requests(self) -> list[ContractRequest]:
        """Those unanswered, and then those accepted whose day is still to come."""
        theirs = ContractRequest.objects.filter(contract__customer=self.customer)
        theirs = theirs.select_related("contract__site").order_by("effective_on", "pk")
        coming = theirs.filter(status=RequestStatus.ACCEPTED.value, effective_on__gt=self.as_of)
        return [*theirs.filter(status=RequestStatus.UNANSWERED.value)[:LATEST], *coming[:LATEST]]

    @cached_property
    def applications(self) -> list[Any]:
        unanswered = self.customer.applications.filter(status=RequestStatus.UNANSWERED.value)
        return list(unanswered.select_related("site", "plan").order_by("pk")[:LATEST])

    @cached_property
    def deliveries(self) -> list[Any]:
        return list(deliveries_to(customer_id=self.customer.pk)[:LATEST])

    @cached_property
    def members(self) -> list[Any]:
        live = self.customer.memberships.filter(revoked_at=None)
        return list(live.select_related("user").order_by("-pk")[:LATEST])

    @cached_property
    def invitations(self) -> list[tuple[Any, Any]]:
        unused = self.customer.invitations.filter(accepted_at=None, revoked_at=None)
        return [(each, each.status_at(timezone.now())) for each in unused.order_by("-pk")[:LATEST]]

    @cached_property
    def happenings(self) -> list[Happening]:
        return timeline(
            customer=self.customer,
            most=self.timeline_length,
            may=self.reader.has_perm,
            notes_only=self.notes_only,
        )

    @property
    def longer_timeline(self) -> int | None:
        is_cut = len(self.happenings) == self.timeline_length < LONGEST_TIMELINE
        return self.timeline_length * 2 if is_cut else None
