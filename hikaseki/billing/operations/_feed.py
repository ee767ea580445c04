"""What the event feed says of runs and holds."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from django.db.models import CharField
from django.db.models.functions import Cast, Left

from hikaseki.billing.models import BillingRun, Hold
from hikaseki.billing.rules.lines import HeldLine
from hikaseki.core._feed import record_events
from hikaseki.core.models._feed import FeedKind

# No totals, since every retailer is told.
_RUN = {"run": "pk", "month": Left(Cast("month", CharField()), len("2026-04"))}
_HOLD = {
    "contract": "contract__number",
    **{name: name for name in ("kind", "first_day", "last_day", "reason")},
}


def feed_closed_run(run: BillingRun) -> None:
    record_events(FeedKind.RUN_CLOSED, BillingRun.objects.filter(pk=run.pk), _RUN)


@contextmanager
def feeding_new_holds(held: Sequence[tuple[int, HeldLine]]) -> Iterator[None]:
    """Goes round the writing of holds. One that is written anew for the same reason is no news."""
    if not held:
        yield
        return
    theirs = Hold.objects.filter(contract__among={contract_id for contract_id, _line in held})
    holds = theirs.values_list("pk", "contract", "kind", "first_day", "reason")
    known = {row[1:] for row in holds}
    yield
    if raised := [row[0] for row in holds.all() if row[1:] not in known]:
        rows = Hold.objects.filter(pk__among=raised)
        record_events(FeedKind.HOLD_RAISED, rows, _HOLD, retailer="contract__plan__retailer")
