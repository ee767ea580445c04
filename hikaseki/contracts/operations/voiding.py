"""Voiding a contract that was entered in error, and taking that back."""

from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from hikaseki.contracts import _checks, _site_names, validation
from hikaseki.contracts.models import Contract, EventKind
from hikaseki.contracts.operations._feed import feed_contracts
from hikaseki.contracts.operations.changes import note_change
from hikaseki.contracts.operations.contracts import site_problems
from hikaseki.contracts.operations.events import event
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core import clock
from hikaseki.core._journal import give_reason, one_change
from hikaseki.core.errors import Refusal
from hikaseki.core.history import acting_as
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models._feed import FeedKind
from hikaseki.core.periods import ONE_DAY

LONGEST_REASON = 2000
# A contract's records that can have a letter waiting to go.
_TOLD_BY_LETTER = ("requests", "renewals", "price_offers")


@one_change
def void_contract(
    *, contract: Contract, reason: str, as_of: date | None = None, user: User | None = None
) -> bool:
    """Leaves it no days, so that the next run reverses its charges. False if it was void already.

    Its unanswered requests lapse, and letters about it that have not been issued are dropped.
    """
    reason = _begin(contract, reason)
    if contract.is_void:
        return False
    unanswered = contract.requests.filter(status=RequestStatus.UNANSWERED)
    set_aside = {"lapsed": _update(unanswered, status=RequestStatus.LAPSED)}
    for name in _TOLD_BY_LETTER:
        waiting = getattr(contract, name).filter(awaits_notice=True)
        set_aside[name] = _update(waiting, awaits_notice=False)
    contract.is_void, contract.renews_on = True, date.max
    _save(contract, user)
    day = as_of or clock.today()
    event(contract.pk, EventKind.VOIDED, day, user, reason=reason, **set_aside).save()
    return True


@one_change
def reinstate_contract(
    *, contract: Contract, reason: str, as_of: date | None = None, user: User | None = None
) -> None:
    """Gives a voided contract its days, requests and letters back, if its site is still free."""
    reason = _begin(contract, reason)
    if not contract.is_void:
        raise Refusal(_("Contract %(number)s is not voided.") % {"number": contract})
    contract.is_void, contract.renews_on = False, None
    _save(contract, user)
    for earlier, later in _checks.overlaps(contract.site.contracts.all()):
        raise Refusal(validation.overlap_problem(later if earlier == contract else earlier))
    if problems := site_problems(site=contract.site):
        raise Refusal(" ".join(problems.values()))
    if voiding := contract.events.filter(kind=EventKind.VOIDED).order_by("pk").last():
        lapsed = contract.requests.filter(pk__in=voiding.facts["lapsed"])
        lapsed.update(status=RequestStatus.UNANSWERED)
        for name in _TOLD_BY_LETTER:
            getattr(contract, name).filter(pk__in=voiding.facts[name]).update(awaits_notice=True)
    event(contract.pk, EventKind.REINSTATED, as_of or clock.today(), user, reason=reason).save()


def _begin(contract: Contract, reason: str) -> str:
    if not (reason := reason.strip()):
        raise ValidationError({"reason": _("Give the reason.")})
    if len(reason) > LONGEST_REASON:
        message = _("Keep the reason within %(limit)s characters.") % {"limit": LONGEST_REASON}
        raise ValidationError({"reason": message})
    lock(Lock.CONTRACTS)
    contract.refresh_from_db()
    give_reason(reason)
    return reason


def _save(contract: Contract, user: User | None) -> None:
    # Its customer keeps its name for the site, which passes to the latest of the others.
    contract.own_site_name = contract.site_name
    names = {contract.customer_id: contract.site_name} | _site_names.names_in_use(contract.site)
    with acting_as(user):
        contract.save(update_fields=["is_void", "renews_on", "own_site_name"])
        _site_names.save_names(contract.site, names)
    kind = FeedKind.CONTRACT_VOIDED if contract.is_void else FeedKind.CONTRACT_REINSTATED
    feed_contracts(kind, [contract])
    # From the day before, because a neighbour's reading may have shared its billing period.
    note_change(site_id=contract.site_id, since=contract.first_day - ONE_DAY)


def _update(rows: QuerySet[Any], **values: object) -> list[int]:
    ids = list(rows.values_list("pk", flat=True))
    rows.update(**values)
    return ids
