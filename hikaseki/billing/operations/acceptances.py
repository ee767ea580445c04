"""Accepting implausible readings as right, and taking that back. The next run follows."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.billing.models import Reading, ReadingAcceptance
from hikaseki.billing.queries.held_readings import changes_behind, would_be_held
from hikaseki.billing.rules.lines import Metered
from hikaseki.contracts.operations.changes import _note_readings
from hikaseki.core._four_eyes import require_second_person
from hikaseki.core._journal import one_change
from hikaseki.core.bulk import chunked
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock

_CHUNK = 500


@one_change
def accept_readings(*, readings: Iterable[Reading], user: Any = None) -> int:
    """Accepts the figures that the caller saw, and says how many needed it.

    A reading need not have been held yet. One that has changed since it was seen is refused.
    """
    lock(Lock.CONTRACTS)
    return sum(_accept(chunk, user) for chunk in chunked(readings, _CHUNK))


@one_change
def withdraw_acceptances(*, acceptances: Iterable[ReadingAcceptance], user: Any = None) -> int:
    """The readings are held again, and whatever was charged for them is reversed."""
    lock(Lock.CONTRACTS)
    withdrawn = 0
    for ids in chunked((acceptance.pk for acceptance in acceptances), _CHUNK):
        standing = ReadingAcceptance.objects.filter(pk__in=ids, withdrawn_at=None)
        _note_readings(standing.values_list("site", "first_day", "last_day"))
        withdrawn += standing.update(withdrawn_at=timezone.now(), withdrawn_by=user)
    return withdrawn


def _accept(seen: list[Reading], user: Any) -> int:
    stored = Reading.objects.in_bulk([reading.pk for reading in seen])
    by_site: dict[int, list[Metered]] = {}
    for reading in seen:
        if reading.pk not in stored or stored[reading.pk].metered != reading.metered:
            message = _("%(reading)s has changed since you saw it. Look at it again.")
            raise Refusal(message % {"reading": reading})
        by_site.setdefault(reading.site_id, []).append(reading.metered)
    held = would_be_held(by_site)
    readings = [each for each in stored.values() if (each.site_id, each.first_day) in held]
    if user and settings.HIKASEKI_FOUR_EYES:
        for change in changes_behind(readings).values():
            require_second_person(author_id=change.made_by_id, approver=user)
    ReadingAcceptance.objects.bulk_create(
        ReadingAcceptance(site_id=reading.site_id, accepted_by=user, **reading.metered._asdict())
        for reading in readings
    )
    _note_readings((each.site_id, each.first_day, each.last_day) for each in readings)
    return len(readings)
