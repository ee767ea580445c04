"""Taking on the liability for a shortfall, and computing it.

Call these through `notices.operations.shortfall`, which tells customers in the same transaction.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, cast

from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.certificates._sealed import DECISIONS, DECLARATIONS, SETTLEMENTS
from hikaseki.certificates.models import DecisionNotToNotify, Settlement, ShortfallDeclaration
from hikaseki.certificates.queries.settlements import DueSettlements, due_settlements
from hikaseki.certificates.queries.shortfalls import CHUNK, chosen_shortfalls, undecided_contracts
from hikaseki.core._feed import record_events
from hikaseki.core._scoping import seeing_as
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models._feed import FeedKind
from hikaseki.core.text import fold


def lock_settlements() -> None:
    lock(Lock.SETTLEMENTS)


@transaction.atomic
def declare_shortfalls(
    *,
    year: int,
    ground: str,
    as_of: date,
    numbers: Sequence[str] = (),
    from_forecast: bool = False,
    own_estimate_kwh: int | None = None,
    user: Any = None,
) -> list[ShortfallDeclaration]:
    """Records the shortfalls to notify and returns them, except any already told the same."""
    lock_settlements()
    chosen = chosen_shortfalls(
        year=year,
        as_of=as_of,
        numbers=numbers,
        from_forecast=from_forecast,
        own_estimate_kwh=own_estimate_kwh,
        user=user,
    )
    new = [
        ShortfallDeclaration(
            contract=short.contract,
            year=year,
            version=last.version + 1 if last else 1,
            ground=ground,
            expected_kwh=short.kwh,
            premium=last.premium if last else cast(Decimal, short.contract.plan.shortfall_premium),
            declared_on=as_of,
            declared_by=user,
        )
        for short in chosen
        if not (last := short.declared) or (last.ground, last.expected_kwh) != (ground, short.kwh)
    ]
    DECLARATIONS.seal_records(ShortfallDeclaration.objects.bulk_create(new, batch_size=CHUNK))
    return new


@transaction.atomic
def decide_not_to_notify(
    *, year: int, reason: str, as_of: date, numbers: Sequence[str] = (), user: Any = None
) -> int:
    """Answers the calendar for the contracts named, or all still undecided. Returns how many."""
    lock_settlements()
    if not 0 < len(reason := reason.strip()) <= 200:
        raise Refusal(_("Give a reason of at most 200 characters."))
    with seeing_as(user):
        undecided = {short.contract.number: short for short in undecided_contracts(year=year)}
    named = {fold(number) for number in numbers}
    if others := sorted(named - undecided.keys()):
        raise Refusal(
            _("%(contracts)s: no shortfall in the confirmed allocation is waiting for a decision.")
            % {"contracts": ", ".join(others)}
        )
    decision = {"year": year, "reason": reason, "decided_on": as_of, "decided_by": user}
    chosen = [undecided[number] for number in sorted(named or undecided)]
    decisions = DecisionNotToNotify.objects.bulk_create(
        (DecisionNotToNotify(contract=s.contract, shortfall_kwh=s.kwh, **decision) for s in chosen),
        batch_size=CHUNK,
    )
    DECISIONS.seal_records(decisions)
    return len(chosen)


@transaction.atomic
def compute_settlements(*, year: int, as_of: date, user: Any = None) -> DueSettlements:
    lock_settlements()
    due = due_settlements(year=year, as_of=as_of, user=user)
    for settlement in due.new:
        settlement.settled_by = user
    SETTLEMENTS.seal_records(Settlement.objects.bulk_create(due.new, batch_size=CHUNK))
    record_events(
        FeedKind.SETTLEMENT_MADE,
        Settlement.objects.filter(pk__among=[settlement.pk for settlement in due.new]),
        {"contract": "contract__number", "year": "year", "version": "version"},
        retailer="contract__plan__retailer",
    )
    return due
