"""A closed run in parts, one for each retailer, and which of them wait to be handed over."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple

from django.core.cache import cache
from django.db.models import Q, QuerySet

from hikaseki.billing.models import BillingRun, Charge
from hikaseki.billing.queries.results import Totals, totals_by_plan
from hikaseki.contracts.models import Plan
from hikaseki.core._kept_reports import WEEK_SECONDS
from hikaseki.core._read_once import read_once
from hikaseki.core._scoping import Scope, seeing_as


def parts_of(run: BillingRun, scope: Scope | None) -> dict[int, Totals]:
    """By retailer id, for those in the scope that have lines. An open run has no parts yet."""
    if run.closed_at is None or run.has_nothing_to_hand_over:
        return {}
    # Only a go-live date changes a closed run's lines, and it closes the run anew.
    key = f"run-parts-{run.pk}-{run.closed_at.timestamp()}"
    by_plan = cache.get_or_set(key, lambda: _add_up(run), WEEK_SECONDS) or {}
    retailers, parts = _retailers_by_plan(), defaultdict[int, Totals](Totals)
    for plan_id, figures in by_plan.items():
        if not scope or retailers[plan_id] in scope.retailers:
            parts[retailers[plan_id]] += Totals(*figures)
    return dict(parts)


def _add_up(run: BillingRun) -> dict[int, tuple[int, ...]]:
    with seeing_as(None):
        return {plan.pk: astuple(totals) for plan, totals in totals_by_plan([run]).items()}


@read_once
def _retailers_by_plan() -> dict[int, int]:
    return dict(Plan._base_manager.values_list("pk", "retailer"))


def waiting_parts(run: BillingRun, scope: Scope | None) -> dict[int, Totals]:
    if run.handed_over_at:
        return {}
    taken = {each.retailer_id for each in run.hand_overs.all()}
    return {pk: totals for pk, totals in parts_of(run, scope).items() if pk not in taken}


def not_handed_over(scope: Scope | None) -> Q:
    """Of runs: those that are still open, or of which a scope has a part to hand over."""
    waiting = Q(handed_over_at=None)
    if not scope:
        return waiting
    runs = BillingRun.objects.filter(waiting).prefetch_related("hand_overs")
    return Q(pk__in=[run.pk for run in runs if run.is_open or waiting_parts(run, scope)])


def of_retailers(lines: QuerySet[Charge], retailer_ids: Iterable[int]) -> QuerySet[Charge]:
    plans = Plan._base_manager.filter(retailer__in=list(retailer_ids))
    return lines.filter(plan__in=list(plans.values_list("pk", flat=True)))


def as_seen_by(run: BillingRun, scope: Scope | None) -> BillingRun:
    """Gives the run the totals and state of a scope's own parts, to be shown and never saved."""
    if not scope or run.is_open:
        return run
    parts = parts_of(run, scope)
    if not (run.handed_over_at or waiting_parts(run, scope)):
        moments = [each.made_at for each in run.hand_overs.all() if each.retailer_id in parts]
        run.handed_over_at = max(moments, default=run.closed_at)
    vars(run).update(vars(sum(parts.values(), Totals())))
    return run
