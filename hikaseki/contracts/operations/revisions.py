"""The negotiated price revision: notice, then agreement, objection, silence or cancellation.

Cancelling is an ordinary request, which `queries.requests` frees from its notice period.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TypeVar

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Model, QuerySet
from django.utils.translation import gettext as _

from hikaseki.contracts.models import Contract, ContractEvent, EventKind, PriceOffer, PriceRevision
from hikaseki.contracts.operations.events import (
    CHUNK,
    check_not_before,
    lock_and_reload,
    move,
    offer_event,
)
from hikaseki.contracts.operations.versions import TermsEditor
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.contracts.queries.revisions import revisable_contracts
from hikaseki.contracts.rules.statuses import OPEN_OFFERS, OfferStatus
from hikaseki.core._journal import one_change
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock

_Row = TypeVar("_Row", bound=Model)
_SHOWN = 20


@dataclass(frozen=True)
class RevisionPreview:
    # Past one chunk, it includes contracts that have no price or the new one already.
    count: int
    left_out: int
    first_offers: list[PriceOffer]


def preview_revision(
    *, revision: PriceRevision, contracts: QuerySet[Contract] | None = None
) -> RevisionPreview:
    _prepare(revision)
    _editor, offers = next(_offers_in_chunks(revision, contracts), (None, []))
    count = revisable_contracts(revision=revision, among=contracts).count()
    if count <= CHUNK:
        count = len(offers)
    if not count:
        raise _reaches_nobody()
    if contracts is None:
        contracts = revision.plan.contracts.filter(is_void=False).exclude(
            last_day__lt=revision.notified_on
        )
    return RevisionPreview(count, contracts.count() - count, offers[:_SHOWN])


@one_change
def announce_revision(
    *,
    revision: PriceRevision,
    contracts: QuerySet[Contract] | None = None,
    user: User | None = None,
) -> int:
    """Revises these contracts, or all on the plan, and returns how many it reached."""
    lock(Lock.CONTRACTS)
    _prepare(revision)
    revision.save()
    count = 0
    kind, day = EventKind.PRICE_OFFERED, revision.notified_on
    for editor, offers in _offers_in_chunks(revision, contracts):
        for offer in offers:
            offer.replaced = editor.amend(offer.contract_id, {"unit_price": offer.new_price})
        editor.save(user)
        PriceOffer.objects.bulk_create(offers)
        ContractEvent.objects.bulk_create(
            offer_event(offer, kind, day, user, effective_on=revision.starts_on) for offer in offers
        )
        count += len(offers)
    if not count:
        raise _reaches_nobody()
    return count


@one_change
def agree_to_price(
    *, offer: PriceOffer, replied_on: date, user: User | None = None, note: str = ""
) -> None:
    _reply(offer, OfferStatus.AGREED, replied_on, note)
    offer_event(offer, EventKind.PRICE_AGREED, replied_on, user, note=note).save()


@one_change
def object_to_price(
    *, offer: PriceOffer, replied_on: date, note: str = "", user: User | None = None
) -> None:
    """An objection alone stops nothing: unless someone cancels, the new price applies."""
    _reply(offer, OfferStatus.OBJECTED, replied_on, note)
    offer_event(offer, EventKind.PRICE_OBJECTED, replied_on, user, note=note).save()


@one_change
def retract_revision(
    *,
    revision: PriceRevision,
    retracted_on: date,
    contracts: QuerySet[Contract] | None = None,
    user: User | None = None,
) -> int:
    """Restores the former price, for these contracts or for all. Cancellations stand."""
    lock(Lock.CONTRACTS)
    standing = revision.offers.exclude(status=OfferStatus.RETRACTED).select_related("contract")
    if contracts is not None:
        standing = standing.filter(contract__in=contracts)
    count = 0
    for offers in _in_chunks(standing):
        PriceOffer.objects.filter(pk__in=[offer.pk for offer in offers]).update(
            status=OfferStatus.RETRACTED, awaits_notice=True
        )
        editor = TermsEditor([offer.contract for offer in offers], revision.starts_on)
        for offer in offers:
            move(offer, OfferStatus.RETRACTED)
            editor.revert(offer.contract_id, {"unit_price": offer.new_price}, offer.replaced)
        editor.save(user)
        ContractEvent.objects.bulk_create(
            offer_event(offer, EventKind.PRICE_RETRACTED, retracted_on, user) for offer in offers
        )
        count += len(offers)
    if not count:
        raise Refusal(_("This has already been retracted."))
    return count


def close_started_revisions(*, as_of: date) -> int:
    """The sweep. Only records the outcome: billing has had the new price all along."""
    due = PriceOffer.objects.filter(status__in=OPEN_OFFERS, revision__starts_on__lte=as_of)
    closed = 0
    while due.exists():
        with transaction.atomic():
            lock(Lock.CONTRACTS)
            offers = list(due.select_related("revision", "contract")[:CHUNK])
            for offer in offers:
                runs_on = offer.revision.starts_on in offer.contract.period
                move(offer, OfferStatus.APPLIED if runs_on else OfferStatus.CANCELLED)
            for status in (OfferStatus.APPLIED, OfferStatus.CANCELLED):
                ids = [offer.pk for offer in offers if offer.status == status]
                PriceOffer.objects.filter(pk__in=ids).update(status=status)
            ContractEvent.objects.bulk_create(
                offer_event(offer, EventKind.PRICE_APPLIED, offer.revision.starts_on, None)
                for offer in offers
                if offer.status == OfferStatus.APPLIED
            )
        closed += len(offers)
    return closed


def _prepare(revision: PriceRevision) -> None:
    plan = revision.plan.on(revision.starts_on or date.max)
    if plan.revision_agreement_days is None or not plan.price_rule.is_per_contract:
        raise Refusal(_("%(plan)s has no negotiated price revision.") % {"plan": plan})
    revision.full_clean()
    if problem := date_problem(revision.notified_on, revision.starts_on):
        raise Refusal(problem)
    revision.agreement_due_on = revision.starts_on - timedelta(days=plan.revision_agreement_days)
    if revision.notified_on > revision.agreement_due_on:
        message = _("Agreement would be due on %(day)s, before the notice. Choose a later start.")
        raise ValidationError({"starts_on": message % {"day": revision.agreement_due_on}})


def _reaches_nobody() -> Refusal:
    return Refusal(
        _(
            "The revision reaches no contract. It leaves out those with a fixed price, "
            "no price or the same price, those not running across its start, "
            "and those already revised from that day or later."
        )
    )


def _offers_in_chunks(
    revision: PriceRevision, chosen: QuerySet[Contract] | None
) -> Iterator[tuple[TermsEditor, list[PriceOffer]]]:
    for contracts in _in_chunks(revisable_contracts(revision=revision, among=chosen)):
        editor = TermsEditor(contracts, revision.starts_on)
        offers = []
        for contract in contracts:
            old = editor.figures(contract.pk)["unit_price"]
            if old is None:
                continue
            new = revision.unit_price if revision.price_step is None else old + revision.price_step
            if new is None or not 0 <= new < 10**6:
                raise Refusal(
                    _("The price of contract %(number)s would become %(price)s.")
                    % {"number": contract, "price": new}
                )
            if new != old:
                offers.append(
                    PriceOffer(revision=revision, contract=contract, old_price=old, new_price=new)
                )
        yield editor, offers


def _in_chunks(rows: QuerySet[_Row]) -> Iterator[list[_Row]]:
    after = 0
    while chunk := list(rows.filter(pk__gt=after).order_by("pk")[:CHUNK]):
        yield chunk
        after = chunk[-1].pk


def _reply(offer: PriceOffer, status: OfferStatus, replied_on: date, note: str) -> None:
    lock_and_reload(offer)
    check_not_before(replied_on, offer.revision.notified_on)
    if offer.status == OfferStatus.CANCELLED:
        raise Refusal(_("The contract is cancelled. Withdraw the cancellation first."))
    if replied_on >= offer.revision.starts_on:
        raise Refusal(
            _("The new price applies from %(day)s, so it is too late to reply.")
            % {"day": offer.revision.starts_on}
        )
    if not (offer.status == OfferStatus.APPLIED and status == OfferStatus.OBJECTED):
        move(offer, status)
    offer.replied_on, offer.note = replied_on, note or offer.note
    offer.clean_fields()
    offer.save()
