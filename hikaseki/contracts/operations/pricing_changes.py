"""Changing a plan's pricing rules from a day. Billing notices by itself, as with any rate."""

from django.core.exceptions import ValidationError

from hikaseki.contracts.models import Plan, PricingChange
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.core._journal import one_change
from hikaseki.core.locks import Lock, lock


@one_change
def save_pricing_change(*, change: PricingChange) -> None:
    lock(Lock.CONTRACTS)
    change.full_clean()
    if problem := date_problem(change.starts_on):
        raise ValidationError({"starts_on": problem})
    change.save()
    _adopt_changes()


@one_change
def delete_pricing_change(*, change: PricingChange) -> None:
    lock(Lock.CONTRACTS)
    change.delete()
    _adopt_changes()


def _adopt_changes() -> None:
    """Copies each plan's changes to its own row, where everything reads them."""
    for plan in Plan.objects.prefetch_related("pricing_changes"):
        changes = PricingChange.as_text(plan.pricing_changes.all())
        if changes != plan.later_changes:
            Plan.objects.filter(pk=plan.pk).update(later_changes=changes)
