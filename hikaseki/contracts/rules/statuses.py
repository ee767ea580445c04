"""Every status that an application, a request or a price offer can have, and what may follow it."""

from collections.abc import Mapping
from enum import StrEnum


class RequestStatus(StrEnum):
    """Of a request or an application."""

    UNANSWERED = "unanswered"
    ACCEPTED = "accepted"
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"
    # The contract ends before the change would take effect.
    LAPSED = "lapsed"


class OfferStatus(StrEnum):
    """Of one contract's part in a negotiated price revision."""

    NOTIFIED = "notified"
    AGREED = "agreed"
    OBJECTED = "objected"
    # The start came with neither agreement nor cancellation.
    APPLIED = "applied"
    CANCELLED = "cancelled"
    RETRACTED = "retracted"


_R, _O = RequestStatus, OfferStatus

NEXT_STATUSES: Mapping[str, frozenset[str]] = {
    _R.UNANSWERED: frozenset({_R.ACCEPTED, _R.REFUSED, _R.WITHDRAWN, _R.LAPSED}),
    _R.ACCEPTED: frozenset({_R.WITHDRAWN, _R.LAPSED}),
    _R.REFUSED: frozenset(),
    _R.WITHDRAWN: frozenset(),
    _R.LAPSED: frozenset(),
    _O.NOTIFIED: frozenset({_O.AGREED, _O.OBJECTED, _O.APPLIED, _O.CANCELLED, _O.RETRACTED}),
    _O.OBJECTED: frozenset({_O.AGREED, _O.APPLIED, _O.CANCELLED, _O.RETRACTED}),
    _O.AGREED: frozenset({_O.RETRACTED}),
    # A reply made in time may be recorded after the start.
    _O.APPLIED: frozenset({_O.AGREED, _O.CANCELLED, _O.RETRACTED}),
    # Withdrawing the cancellation leaves the objection.
    _O.CANCELLED: frozenset({_O.OBJECTED, _O.RETRACTED}),
    _O.RETRACTED: frozenset(),
}

STANDING_REQUESTS = (_R.UNANSWERED.value, _R.ACCEPTED.value)
OPEN_OFFERS = (_O.NOTIFIED.value, _O.OBJECTED.value)


def may_become(status: str, next_status: str) -> bool:
    return next_status in NEXT_STATUSES[status]
