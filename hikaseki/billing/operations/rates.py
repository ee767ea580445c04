"""Noticing that staff have changed a plan-wide rate, however they did it."""

from collections.abc import Mapping
from datetime import date

from django.db import transaction
from django.db.models import Exists, OuterRef

from hikaseki.billing.models import BillingState, Charge, FeeReview, Reading
from hikaseki.billing.queries.rates import adopted_rates, entered_rates
from hikaseki.billing.rules._stored_rates import to_stored
from hikaseki.billing.rules.rates import Rate, RateKind, rate_changes
from hikaseki.contracts.models import Contract
from hikaseki.contracts.operations.changes import AT_ONCE, CLEARED, note_changes_of
from hikaseki.core.bulk import chunked
from hikaseki.core.locks import Lock, lock

_CHUNK = 20_000


def adopt_entered_rates() -> None:
    """Makes the entered rates those of billing, and notes every site that they may affect."""
    if entered_rates() == adopted_rates():
        return
    with transaction.atomic():
        lock(Lock.CONTRACTS)
        _adopt(entered_rates(), None)


def _adopt_go_live() -> None:
    """Adopts the go-live dates alone, since other rates may have to wait for an approver."""
    lock(Lock.CONTRACTS)
    if others := [rate for rate in adopted_rates() if rate.kind != RateKind.GO_LIVE]:
        _adopt(others + [rate for rate in entered_rates() if rate.kind == RateKind.GO_LIVE], None)


def _adopt(rates: list[Rate], change_id: int | None) -> None:
    """Under the contracts' lock. What follows from these rates needs no further approval."""
    changes = rate_changes(adopted_rates(), rates)
    for plan_id, since in changes.readings_since.items():
        _note_sites(plan_id, since, CLEARED, change_id)
    fees = Charge.objects.filter(kind=Charge.Kind.CERTIFICATE_FEE, plan__in=changes.fee_plans)
    owed = fees.values_list("customer_id", "plan_id", "plan_year").distinct()
    for chunk in chunked(owed.iterator(), _CHUNK):
        reviews = {(*key, AT_ONCE) for key in chunk}
        note_fees(reviews, {key: [change_id] for key in chunk if change_id})
    BillingState.objects.update_or_create(pk=1, defaults={"rates": to_stored(rates)})


def note_sites_read_since(*, plan_id: int, since: date) -> None:
    _note_sites(plan_id, since, AT_ONCE, None)


def _note_sites(plan_id: int, since: date, due_on: date, change_id: int | None) -> None:
    read = Reading.objects.filter(site=OuterRef("site"), last_day__gte=since)
    sites = Contract.objects.filter(Exists(read), plan=plan_id).values_list("site_id", flat=True)
    for chunk in chunked(sites.iterator(), _CHUNK):
        note_changes_of(change_id, ((site_id, since, due_on) for site_id in chunk))


def note_fees(
    reviews: set[tuple[int, int, int, date]],
    causes: Mapping[tuple[int, int, int], list[int]] | None = None,
) -> None:
    """Each is the ids of a customer and a plan, the plan year, and the day from which it is due."""
    FeeReview.objects.bulk_create(
        [
            FeeReview(
                customer_id=customer_id,
                plan_id=plan_id,
                plan_year=year,
                due_on=due_on,
                cause_ids=causes.get((customer_id, plan_id, year)) if causes else None,
            )
            # In one order everywhere, so that two writers never wait for each other.
            for customer_id, plan_id, year, due_on in sorted(reviews)
        ],
        ignore_conflicts=True,
    )
