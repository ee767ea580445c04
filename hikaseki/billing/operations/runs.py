"""A billing run: safe to repeat, to run twice at once, and to kill half-way."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db import connection, transaction
from django.db.models import Exists, Max, Min, OuterRef, Q
from django.utils import timezone

from hikaseki.billing._sealed import FEES_AND_CORRECTIONS, HAND_OVERS, RUNS
from hikaseki.billing.models import BillingRun, BillingState, Hold
from hikaseki.billing.operations._feed import feed_closed_run
from hikaseki.billing.operations._hand_over import hand_over
from hikaseki.billing.operations._judging import judge_rate_changes, judge_site_changes
from hikaseki.billing.operations.acceptances import accept_readings
from hikaseki.billing.operations.blocks import bill_block, due_blocks, is_under_way
from hikaseki.billing.operations.far_end import helpers_billing
from hikaseki.billing.operations.fees import bill_fees
from hikaseki.billing.operations.posting import BillingOrder, lock_ledger
from hikaseki.billing.operations.rates import note_sites_read_since
from hikaseki.billing.queries.due import first_open_month
from hikaseki.billing.queries.held_readings import readings_held
from hikaseki.billing.queries.results import RunResult, Totals, result_of, totals_by_plan
from hikaseki.contracts.choices import EndCause
from hikaseki.contracts.models import Contract, Plan
from hikaseki.contracts.operations.changes import SINCE_EVER
from hikaseki.core.periods import Month
from hikaseki.core.progress import Progress

_TotalsByRun = dict[int, dict[Plan, Totals]]


def run_billing(
    *,
    month: Month,
    user: Any = None,
    progress: Progress | None = None,
    recheck: bool = False,
    accept_unusual: bool = False,
    leave_large: bool = False,
) -> RunResult:
    """Charges every reading read by the month's end and not yet charged, and posts corrections.

    With `recheck`, compares the whole history too, as after editing the database by hand.
    With `accept_unusual`, accepts and charges the readings held as implausible.
    With `leave_large`, large corrections wait for an approver, as they do in the sweep.
    """
    order = BillingOrder(month, month.last_day, user.pk if user else None, leave_large)
    runs, totals = _run(order, progress, recheck=recheck, accept_unusual=accept_unusual)
    return result_of(month, runs, totals.get(runs[0].pk) if len(runs) == 1 else None)


def preview_billing(
    *,
    month: Month,
    progress: Progress | None = None,
    recheck: bool = False,
    accept_unusual: bool = False,
    leave_large: bool = False,
) -> RunResult:
    """The real run, rolled back."""
    with transaction.atomic():
        lock_ledger()
        result = run_billing(
            month=month,
            progress=progress,
            recheck=recheck,
            accept_unusual=accept_unusual,
            leave_large=leave_large,
        )
        transaction.set_rollback(True)
    return replace(result, runs=[])


def bill_due(*, as_of: date) -> list[BillingRun]:
    """Bills what has been read by today, each month that was missed in a run of its own."""
    runs = []
    month = first_open_month(as_of=as_of)
    while month.first_day <= as_of:
        runs += _run(BillingOrder(month, min(month.last_day, as_of), leaves_large=True))[0]
        month += 1
    return runs


def mark_handed_over(*, run: BillingRun, user: Any = None) -> None:
    """A user who is limited to some retailers hands over only their parts."""
    hand_over(run=run, user=user)
    run.refresh_from_db()


def _run(
    order: BillingOrder,
    progress: Progress | None = None,
    *,
    recheck: bool = False,
    accept_unusual: bool = False,
) -> tuple[list[BillingRun], _TotalsByRun]:
    """The month's runs that it added to, and the totals of those that it closed."""
    known = BillingRun.objects.aggregate(open=Min("pk", filter=Q(is_open=True)), last=Max("pk"))
    first_run_id = known["open"] or (known["last"] or 0) + 1
    judge_rate_changes(order)
    if not order.leaves_large:
        judge_site_changes(order)
    if recheck:
        with transaction.atomic():
            for plan_id in Plan.objects.values_list("pk", flat=True):
                note_sites_read_since(plan_id=plan_id, since=SINCE_EVER)
    _bill_blocks(order, progress)
    if accept_unusual and _accept_held(order):
        _bill_blocks(order, progress)
    if judge_site_changes(order):
        _bill_blocks(order, progress)
    bill_fees(order)
    totals = _close_runs(order)
    runs = BillingRun.objects.filter(pk__gte=first_run_id, month=order.month.first_day)
    return list(runs.order_by("pk")), totals


def _accept_held(order: BillingOrder) -> int:
    ends_supply = Contract.objects.filter(
        site=OuterRef("site"), last_day=order.read_through, end_cause=EndCause.MAIN_CONTRACT
    )
    held = readings_held().filter(
        Q(last_day__lt=order.read_through) | Q(Exists(ends_supply), last_day=order.read_through)
    )
    user = User.objects.get(pk=order.user_id) if order.user_id else None
    return accept_readings(readings=held.order_by("site", "last_day"), user=user)


def _bill_blocks(order: BillingOrder, progress: Progress | None) -> None:
    """Visits every block still due, so it needs no word from those who start at the far end."""
    blocks = due_blocks(read_through=order.read_through)
    # Nobody else can see into a preview's transaction.
    wants_help = not connection.in_atomic_block
    left: set[int] | None = None
    with ExitStack() as stack:
        for done, block in enumerate(blocks, 1):
            if left is None and not bill_block(order, block):
                # It has met the others. One look spares it a visit to each block that they did.
                left = set(due_blocks(read_through=order.read_through))
            elif left and block in left:
                bill_block(order, block)
            if wants_help and is_under_way(order):
                wants_help = False
                stack.enter_context(helpers_billing(order, blocks=len(blocks) - done))
            if progress:
                progress(done, len(blocks))


@transaction.atomic
def _close_runs(order: BillingOrder) -> _TotalsByRun:
    """Totals and closes every open run, even a crashed one. Its file is then final."""
    lock_ledger()
    by_run = {}
    for run in BillingRun.objects.filter(is_open=True):
        by_run[run.pk] = totals_by_plan([run])
        totals = sum(by_run[run.pk].values(), Totals())
        own = run.month == order.month.first_day
        BillingRun.objects.filter(pk=run.pk).update(
            is_open=False,
            closed_at=timezone.now(),
            read_through=max(run.read_through, order.read_through) if own else run.read_through,
            hold_count=Hold.objects.count(),
            handed_over_at=timezone.now() if totals == Totals() else None,
            **vars(totals),
        )
        RUNS.seal(pk=run.pk)
        HAND_OVERS.seal(pk=run.pk)
        FEES_AND_CORRECTIONS.seal(run=run)
        feed_closed_run(run)
    behind = Q(billed_through=None) | Q(billed_through__lt=order.read_through)
    BillingState.objects.filter(behind).update(billed_through=order.read_through)
    return by_run
