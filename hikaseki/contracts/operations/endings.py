"""Ending options because of their main contract."""

from collections.abc import Sequence
from datetime import date

from django.contrib.auth.models import User
from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models import (
    Contract,
    ContractEvent,
    ContractRequest,
    Ending,
    EventKind,
    Plan,
)
from hikaseki.contracts.operations.accepted_changes import lapse_change
from hikaseki.contracts.operations.contracts import save_contract
from hikaseki.contracts.operations.events import CHUNK, check_not_before, event
from hikaseki.contracts.operations.last_days import settle_last_days
from hikaseki.contracts.queries.main_plans import unlisted_contracts
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.core._journal import one_change
from hikaseki.core.bulk import chunked
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import ONE_DAY


@one_change
def end_with_main_contract(
    *, contract: Contract, last_day: date, recorded_on: date, user: User | None = None
) -> None:
    """Recording it again moves the day."""
    lock(Lock.CONTRACTS)
    _end(contract, EndCause.MAIN_CONTRACT, last_day, recorded_on, user)
    event(contract.pk, EventKind.MAIN_CONTRACT_ENDED, recorded_on, user, last_day=last_day).save()


@one_change
def change_main_plan(
    *,
    contract: Contract,
    main_plan: str,
    effective_on: date,
    recorded_on: date,
    user: User | None = None,
) -> bool:
    """Returns whether the option goes on. If not, it keeps the main plan that it ran under."""
    lock(Lock.CONTRACTS)
    contract.refresh_from_db()
    eligible = validation.eligibility_of(contract.plan).allows_main_plan(
        contract.site.area, main_plan
    )
    if eligible:
        contract.main_plan = main_plan
        save_contract(contract=contract)
        kind, facts = EventKind.MAIN_PLAN_CHANGED, {"effective_on": effective_on}
    else:
        check_not_before(effective_on, contract.first_day + ONE_DAY)
        _end(contract, EndCause.MAIN_PLAN, effective_on - ONE_DAY, recorded_on, user)
        kind, facts = EventKind.MAIN_PLAN_INELIGIBLE, {"last_day": effective_on - ONE_DAY}
    event(contract.pk, kind, recorded_on, user, main_plan=main_plan, **facts).save()
    return eligible


@one_change
def end_unlisted_contracts(
    *, plan: Plan, last_day: date, recorded_on: date, user: User | None = None
) -> int:
    """After main plans were struck from the list: ends the options that ride on them."""
    lock(Lock.CONTRACTS)
    if problem := date_problem(last_day):
        raise Refusal(problem)
    unlisted = unlisted_contracts(plan=plan, last_day=last_day)
    kind = EventKind.MAIN_PLAN_INELIGIBLE
    for chunk in chunked(unlisted, CHUNK):
        endings = [
            Ending(contract_id=pk, cause=EndCause.MAIN_PLAN, last_day=last_day) for pk, _n in chunk
        ]
        add_endings(endings, recorded_on, user)
        ContractEvent.objects.bulk_create(
            event(pk, kind, recorded_on, user, main_plan=name, last_day=last_day)
            for pk, name in chunk
        )
    return len(unlisted)


@one_change
def revoke_end(*, contract: Contract, recorded_on: date, user: User | None = None) -> None:
    """Takes back an end recorded for the main contract or plan. A request is withdrawn instead."""
    lock(Lock.CONTRACTS)
    endings = contract.endings.filter(request__isnull=True)
    if not endings:
        raise Refusal(_("No end of the main contract or plan is recorded."))
    for ending in endings:
        event(
            contract.pk, EventKind.END_REVOKED, recorded_on, user, last_day=ending.last_day
        ).save()
    endings.delete()
    settle_last_days([contract.pk], user)
    contract.refresh_from_db()


def add_endings(endings: Sequence[Ending], day: date, user: User | None) -> None:
    """An end after an accepted change of plan passes to the successor; one before it voids it."""
    plan_changes = ContractRequest.objects.filter(successor__isnull=False)
    succeeded = plan_changes.filter(contract__in=[ending.contract_id for ending in endings])
    succeeded_ids = set(succeeded.values_list("contract", flat=True))
    for ending in endings:
        if ending.contract_id not in succeeded_ids:
            continue
        while change := plan_changes.filter(contract=ending.contract_id).first():
            if change.successor and ending.last_day >= change.effective_on:
                ending.contract = change.successor
            else:
                lapse_change(change, day, user)
    Ending.objects.bulk_create(endings)
    settle_last_days({ending.contract_id for ending in endings}, user)


def _end(contract: Contract, cause: str, last_day: date, day: date, user: User | None) -> None:
    if problem := validation.void_problem(contract) or date_problem(last_day):
        raise Refusal(problem)
    check_not_before(last_day, contract.first_day)
    contract.endings.filter(cause=cause).delete()
    add_endings([Ending(contract=contract, cause=cause, last_day=last_day)], day, user)
    contract.refresh_from_db()
