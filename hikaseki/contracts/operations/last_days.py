"""Deriving contracts' last days from the endings that stand."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.contrib.auth.models import User
from django.db.models import Case, When

from hikaseki.contracts import validation
from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models import Contract, Ending
from hikaseki.contracts.operations._feed import feed_last_days
from hikaseki.contracts.operations.changes import AT_ONCE, note_changes
from hikaseki.core.errors import Refusal
from hikaseki.core.history import update_with_history
from hikaseki.core.periods import ONE_DAY

_FIELDS = ["last_day", "entered_last_day", "end_cause", "renews_on"]


def settle_last_days(contract_ids: Collection[int], user: User | None) -> None:
    """Sets each contract's last day anew after its endings changed. Needs `Lock.CONTRACTS`."""
    endings = defaultdict(list)
    standing = Ending.objects.filter(contract__in=contract_ids)
    # Of two on one day the main contract's counts, since it also ends the supply.
    main_first = Case(When(cause=EndCause.MAIN_CONTRACT, then=0), default=1)
    for ending in standing.order_by("last_day", main_first, "pk"):
        endings[ending.contract_id].append(ending)
    changed, moved, notes = [], [], []
    for contract in Contract.objects.filter(pk__in=contract_ids):
        before, old_end = [getattr(contract, name) for name in _FIELDS], contract.period.end
        ended_supply = contract.ends_supply
        _take_earliest(contract, endings[contract.pk])
        if contract.period.end > old_end:
            _check_site_is_free(contract, old_end)
            if contract.renews_on == date.max:
                contract.renews_on = None
        if contract.period.end != old_end or contract.ends_supply != ended_supply:
            notes.append((contract.site_id, min(old_end, contract.period.end) - ONE_DAY, AT_ONCE))
        if before != [getattr(contract, name) for name in _FIELDS]:
            changed.append(contract)
        if contract.period.end != old_end:
            moved.append(contract)
    update_with_history(changed, _FIELDS, user=user)
    note_changes(notes)
    feed_last_days(moved)


def _take_earliest(contract: Contract, endings: list[Ending]) -> None:
    entered = contract.last_day_as_entered
    contract.entered_last_day = entered if endings else None
    if not endings:
        contract.last_day, contract.end_cause = entered, ""
    elif entered and entered < endings[0].last_day:
        contract.last_day, contract.end_cause = entered, EndCause.ENTERED.value
    else:
        contract.last_day, contract.end_cause = endings[0].last_day, endings[0].cause


def _check_site_is_free(contract: Contract, since: date) -> None:
    later = Contract.objects.filter(
        site=contract.site_id,
        is_void=False,
        first_day__gte=since,
        first_day__lt=contract.period.end,
    )
    if other := later.first():
        raise Refusal(validation.overlap_problem(other))
