"""Changing a status by the map, and leaving the facts for the history."""

from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from hikaseki.contracts.choices import OFFER_STATUSES, REQUEST_STATUSES
from hikaseki.contracts.models import (
    Application,
    ContractEvent,
    ContractRequest,
    EventKind,
    PriceOffer,
)
from hikaseki.contracts.rules.statuses import may_become
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock

CHUNK = 500


def lock_and_reload(record: Application | ContractRequest | PriceOffer) -> None:
    """Another person may have answered since the caller read the record."""
    lock(Lock.CONTRACTS)
    record.refresh_from_db()


def move(record: Application | ContractRequest | PriceOffer, status: str) -> None:
    """Sets the status, unsaved, if the map allows it."""
    if not may_become(record.status, status):
        labels = REQUEST_STATUSES | OFFER_STATUSES
        raise Refusal(
            _("%(record)s is “%(status)s”, and cannot become “%(next)s”.")
            % {"record": record, "status": labels[record.status], "next": labels[status]}
        )
    record.status = str(status)


def check_not_before(day: date, earliest: date) -> None:
    if day < earliest:
        raise Refusal(_("The date cannot be before %(day)s.") % {"day": earliest})


def event(
    contract_id: int, kind: EventKind, day: date, user: User | None, /, **facts: Any
) -> ContractEvent:
    """An entry for a contract's history, left unsaved so that many can be written at once."""
    return ContractEvent(
        contract_id=contract_id, kind=kind.value, occurred_on=day, recorded_by=user, facts=facts
    )


def request_event(
    request: ContractRequest, kind: EventKind, day: date, user: User | None, **facts: Any
) -> ContractEvent:
    if kind in (EventKind.REQUESTED, EventKind.REQUEST_AMENDED, EventKind.REQUEST_ACCEPTED):
        facts["changes"] = request.summary
    facts |= {
        "kind": request.kind,
        "party": request.requested_by,
        "effective_on": request.effective_on,
    }
    return event(request.contract_id, kind, day, user, **facts)


def offer_event(
    offer: PriceOffer, kind: EventKind, day: date, user: User | None, **facts: Any
) -> ContractEvent:
    facts |= {"old_price": offer.old_price, "new_price": offer.new_price}
    return event(offer.contract_id, kind, day, user, **facts)
