"""Taking closed runs' lines for the main billing system.

What is left to take is a state, never a position: a run is listed until it is acknowledged.
"""

from typing import Any

from django.contrib.auth.models import User
from django.utils.translation import gettext as _
from ninja import Query, Schema
from pydantic import Field

from hikaseki.api._finding import Listing, ResultPage, batch_of, one_of, page_of
from hikaseki.api._routes.billing import LineOut, RunOut, as_written, page_of_lines
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._values import Moment, MonthOf, Payload, SenAsYen, Serial, YenAsSen
from hikaseki.billing.models import BillingRun, Charge
from hikaseki.billing.operations._hand_over import acknowledge
from hikaseki.billing.queries._hand_over import as_seen_by, of_retailers, waiting_parts
from hikaseki.billing.queries.results import Totals
from hikaseki.core._scoping import scope_of
from hikaseki.core.errors import Refusal

routes = Routes("Hand-off")
_PERMISSION = "billing.hand_over_charges"


class HandOffOut(Schema):
    """What waits of a closed run, for the token's retailers."""

    run: int
    month: MonthOf
    closed_at: Moment
    line_count: int
    amount: SenAsYen


@routes.get("hand-offs", permission=_PERMISSION, response=ResultPage[HandOffOut])
def list_waiting_runs(request: ApiRequest, listing: Query[Listing]) -> Any:
    """Closed runs with lines that nobody has taken. Start from the first page each time."""
    unmarked = BillingRun.objects.filter(is_open=False, handed_over_at=None)
    waiting = {
        run.pk: sum(parts.values(), Totals())
        for run in unmarked.prefetch_related("hand_overs")
        if (parts := waiting_parts(run, scope_of(request.user)))
    }
    page = page_of(request, BillingRun.objects.filter(pk__in=waiting), listing)
    page["results"] = [
        {
            "run": run.pk,
            "month": run.month,
            "closed_at": run.closed_at,
            "line_count": waiting[run.pk].line_count,
            "amount": waiting[run.pk].amount_sen,
        }
        for run in page["results"]
    ]
    return page


class LineListing(Listing):
    limit: int = Field(5000, ge=1, le=10_000, description="The most results on a page.")


@routes.get("hand-offs/{run}/lines", permission=_PERMISSION, response=ResultPage[LineOut])
def list_waiting_lines(request: ApiRequest, run: Serial, listing: Query[LineListing]) -> Any:
    """The lines that wait. A closed run never gains one, and no two runs share one."""
    closed = one_of(request, BillingRun.objects.all(), pk=run)
    if closed.is_open:
        raise Refusal(_("This run is still in progress. Hand it over once it has finished."))
    waiting = of_retailers(Charge.objects.owed(), waiting_parts(closed, scope_of(request.user)))
    lines, ids = batch_of(waiting, "run", [(closed.pk, closed.closed_at)])
    return as_written(page_of_lines(request, lines, listing, ids=ids))


class Receipt(Payload):
    line_count: int = Field(ge=0, description="How many lines you have stored.")
    amount: YenAsSen = Field(description="The sum of their amounts.")


@routes.post("hand-offs/{run}/acknowledgement", permission=_PERMISSION, response=RunOut)
def acknowledge_run(request: ApiRequest, run: Serial, body: Receipt) -> Any:
    """Says that you have stored the lines. Sending it again is harmless.

    After 200, bill them. After 409, discard them: they are not just the lines that wait.
    """
    closed = one_of(request, BillingRun.objects.all(), pk=run)
    scope, namesakes = (
        scope_of(request.user),
        User.objects.filter(api_token__name=request.token.name),
    )
    acknowledge(
        run=closed,
        user=request.user,
        # A token may expire or be replaced between an acknowledgement and its repeat.
        same_system=[user for user in namesakes if scope_of(user) == scope],
        line_count=body.line_count,
        amount_sen=body.amount,
    )
    closed.refresh_from_db()
    return as_seen_by(closed, scope)
