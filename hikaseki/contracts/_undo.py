"""Taking back edits and imports of contracts, their parties, prices and requests."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from hikaseki.contracts import _checks, models, validation
from hikaseki.contracts.apps import ContractsConfig
from hikaseki.contracts.models import Contract, ContractEvent, ContractRequest, EventKind
from hikaseki.contracts.models.contracts import RENEWAL_FIELDS
from hikaseki.contracts.operations import metering_changes, pricing_changes
from hikaseki.contracts.operations.changes import AT_ONCE, SINCE_EVER, note_changes
from hikaseki.contracts.operations.contracts import first_day_affected, site_problems
from hikaseki.contracts.operations.last_days import settle_last_days
from hikaseki.contracts.operations.notices_to_end import apply_notices
from hikaseki.contracts.rules.statuses import OfferStatus, RequestStatus
from hikaseki.core._undoing import CHUNK, RecordUndo, RowUndo, TableUndo, dependents_of
from hikaseki.core.bulk import chunked, delete_ids
from hikaseki.core.errors import Refusal
from hikaseki.core.history import update_with_history
from hikaseki.core.periods import ONE_DAY


class HolderUndo(RecordUndo):
    model = models.Holder


class RetailerUndo(RecordUndo):
    model = models.Retailer


class PlanUndo(RecordUndo):
    model = models.Plan


class MainPlanUndo(RecordUndo):
    model = models.EligibleMainPlan


class AmendmentUndo(RecordUndo):
    model = models.Amendment


class PriceUndo(RecordUndo):
    model = models.PlanPrice


class CertificateFeeUndo(RecordUndo):
    model = models.CertificateFee


class CustomerUndo(RecordUndo):
    model = models.Customer
    may_stay = True


class NameChangeUndo(RecordUndo):
    model = models.NameChange


class SiteUndo(RecordUndo):
    model = models.Site
    may_stay = True

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        billed_by = ("area", "voltage", "metering_day")
        note_changes((row.now.pk, SINCE_EVER, AT_ONCE) for row in rows if _differs(row, billed_by))
        self._to_check.update(r.now.pk for r in rows if _differs(r, _checks.ELIGIBILITY_FACTS))

    def prepare(self) -> None:
        self._to_check: set[int] = set()

    def problems(self, records: Sequence[Any]) -> Iterator[tuple[Any, object]]:
        # Contracts that are older than the change were eligible then.
        newer = Contract.history.filter(
            site__in=self._to_check.intersection(site.pk for site in records),
            change__gt=self.change.pk,
        )
        sites = set(newer.values_list("site", flat=True))
        for site in records:
            if site.pk in sites and (problems := site_problems(site=site)):
                yield site, " ".join(problems.values())


class MeteringChangeUndo(RecordUndo):
    model = models.MeteringChange

    def prepare(self) -> None:
        self._since: dict[int, date] = {}

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        changes = [change for row in rows for change in row.records]
        for change in changes:
            known = self._since.get(change.site_id, date.max)
            self._since[change.site_id] = min(change.starts_on, known)
        metering_changes._adopt_changes({c.site_id: self._since[c.site_id] for c in changes})

    def check(self) -> None:
        super().check()
        problems = metering_changes._fit_contracts(self._since, self.user) if self._since else {}
        for site_id, problem in problems.items():
            self.refuse(models.Site.objects.get(pk=site_id), problem)


class PricingChangeUndo(RecordUndo):
    model = models.PricingChange

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        pricing_changes._adopt_changes()


class ContractUndo(RecordUndo):
    """An added contract that has been billed or written to is voided instead of removed."""

    model = Contract
    may_stay = True

    def keep(self, records: Sequence[Any]) -> None:
        for contract in records:
            contract.is_void, contract.renews_on = True, date.max
        update_with_history(records, ["is_void", "renews_on"], user=self.user)
        models.Renewal.objects.filter(contract__in=records).update(awaits_notice=False)
        # From the day before, because a neighbour's reading may have shared its billing period.
        note_changes((each.site_id, each.first_day - ONE_DAY, AT_ONCE) for each in records)
        self.count("voided", len(records))

    def before_writing(self, rows: Sequence[RowUndo]) -> None:
        identity = ("number", "customer_id", "site_id", "plan_id")
        moved = [row.now.pk for row in rows if _differs(row, identity)]
        for contract in Contract.objects.filter(ContractsConfig.has_charges, pk__in=moved):
            why = _("This cannot change once the contract is billed. End it and start another.")
            self.refuse(contract, why)
        for row in rows:
            if _differs(row, (*RENEWAL_FIELDS, "is_void")):
                row.then.renews_on = date.max if row.then.is_void else None

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        note_changes(
            {
                (contract.site_id, since, AT_ONCE)
                for row in rows
                if row.then and (since := first_day_affected(contract=row.then, stored=row.now))
                for contract in row.records
            }
        )

    def problems(self, records: Sequence[Any]) -> Iterator[tuple[Any, object]]:
        on_site = defaultdict(list)
        for contract in Contract.objects.filter(site__in=[record.site_id for record in records]):
            on_site[contract.site_id].append(contract)
        for contracts in on_site.values():
            for earlier, later in _checks.overlaps(contracts):
                yield later, validation.overlap_problem(earlier)


class TermsUndo(RecordUndo):
    model = models.ContractTerms
    may_stay = True

    def staying(self, records: Sequence[Any]) -> set[int]:
        """The first terms of each contract that will be voided, without which none is billed."""
        contracts = self._added_contracts({terms.contract_id for terms in records})
        voided = {
            pk
            for key, rows in dependents_of(Contract, list(contracts))
            if key.model in self.undoing.sent_out
            for pk in rows.values_list(key.attname, flat=True).distinct()
        }
        earlier = self.model.objects.filter(
            contract=OuterRef("contract"), starts_on__lt=OuterRef("starts_on")
        )
        first = self.model.objects.filter(~Exists(earlier), contract__in=voided)
        return set(first.values_list("pk", flat=True)) & {terms.pk for terms in records}

    def _added_contracts(self, ids: set[int]) -> set[int]:
        added = Contract.history.filter(change=self.change, history_type="+", id__in=ids)
        return set(added.values_list("id", flat=True))

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        ids = {terms.contract_id for row in rows for terms in row.records}
        # A contract that goes with its terms leaves nothing to bill.
        contracts = Contract.objects.filter(pk__in=ids - self._added_contracts(ids))
        note_changes((*where, AT_ONCE) for where in contracts.values_list("site", "first_day"))

    def check(self) -> None:
        super().check()
        touched = self.model.history.filter(change=self.change).values("contract")
        for contract in Contract.objects.filter(pk__in=touched, terms=None):
            self.refuse(contract, _("A contract needs at least one version of its terms."))


class SuspensionUndo(RecordUndo):
    model = models.Suspension

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        ids = {suspension.contract_id for row in rows for suspension in row.records}
        contracts = Contract.objects.filter(pk__in=ids)
        note_changes((*where, AT_ONCE) for where in contracts.values_list("site", "first_day"))


class ApplicationUndo(RecordUndo):
    model = models.Application

    def before_writing(self, rows: Sequence[RowUndo]) -> None:
        for row in rows:
            if row.now and row.now.status != RequestStatus.UNANSWERED:
                self.refuse(row.now, _("It has been answered or closed."))


class RequestUndo(TableUndo):
    """Requests keep no versions. The events that a change left say what it did to each."""

    model = ContractRequest

    def write(self) -> None:
        events = ContractEvent.objects.filter(change=self.change).select_related("contract")
        for ids in chunked(list(events.order_by("-pk").values_list("pk", flat=True)), CHUNK):
            chunk = list(events.filter(pk__in=ids).order_by("-pk"))
            self._put_back(list(self._unanswered(chunk)))
            delete_ids(ContractEvent, ids)

    def _unanswered(self, events: list[ContractEvent]) -> Iterator[tuple[ContractRequest, Any]]:
        """Each request that the events recorded or revised, with its event's facts."""
        requests = ContractRequest.objects.select_related("contract__plan", "offer").in_bulk(
            [event.facts.get("request_id") for event in events]
        )
        of_contracts = ContractEvent.objects.filter(contract__in=[e.contract_id for e in events])
        later = of_contracts.filter(change__gt=self.change.pk).select_related("change")
        revised_by = {event.facts.get("request_id"): event.change for event in later}
        for event in events:
            request = requests.get(event.facts.get("request_id", 0))
            if request is None or event.kind not in (
                EventKind.REQUESTED,
                EventKind.REQUEST_AMENDED,
            ):
                why = _("This took a step in the contract's life. Take it back from its page.")
                self.refuse(event.contract, why)
            elif request.status != RequestStatus.UNANSWERED:
                self.refuse(request, _("It has been answered or closed."))
            elif request.pk in revised_by:
                self.refuse_as_changed(request, revised_by[request.pk])
            elif request.is_termination and not self._may_terminate():
                self.refuse(request, _("You may not cancel contracts for the retailer."))
            else:
                yield request, event.facts

    def _may_terminate(self) -> bool:
        return not self.user or self.user.has_perm("contracts.terminate_contract")

    def _put_back(self, entries: list[tuple[ContractRequest, Any]]) -> None:
        endings = models.Ending.objects.filter(request__in=[request for request, _f in entries])
        ended = set(endings.values_list("contract", flat=True))
        endings.delete()
        for request, facts in entries:
            if request.offer and request.offer.status == OfferStatus.CANCELLED:
                request.offer.status = facts["offer_status"]
                request.offer.save(update_fields=["status"])
        added = [request.pk for request, facts in entries if "before" not in facts]
        revised = [_as_before(r, facts["before"]) for r, facts in entries if "before" in facts]
        delete_ids(ContractRequest, added)
        try:
            apply_notices(revised, self.user)
            settle_last_days(ended, self.user)
        except Refusal as refusal:
            self.undoing.problems.append(str(refusal))
        self.count("removed", len(added))
        self.count("restored", len(revised))


def _as_before(request: ContractRequest, values: dict[str, Any]) -> ContractRequest:
    for field in request._meta.fields:
        if field.attname in values:
            setattr(request, field.attname, field.to_python(values[field.attname]))
    request.save()
    return request


def _differs(row: RowUndo, names: Sequence[str]) -> bool:
    return all(row) and any(getattr(row.now, name) != getattr(row.then, name) for name in names)
