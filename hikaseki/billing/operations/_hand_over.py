"""Recording that a billing system has taken a run's lines, or a retailer's part of them."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.billing._sealed import HAND_OVERS, PARTS_HANDED_OVER
from hikaseki.billing.models import BillingRun, HandOver
from hikaseki.billing.operations.posting import lock_ledger
from hikaseki.billing.queries._hand_over import parts_of, waiting_parts
from hikaseki.billing.queries.results import Totals
from hikaseki.core import formats
from hikaseki.core._journal import name_change
from hikaseki.core._scoping import scope_of, seeing_as, visible
from hikaseki.core.errors import Refusal


@transaction.atomic
def hand_over(*, run: BillingRun, user: Any) -> None:
    """Takes all the parts that wait and are the user's. Doing it again changes nothing."""
    with seeing_as(None):
        run = _held_still(run)
        for retailer_id in waiting_parts(run, scope_of(user)):
            part = HandOver.objects.create(run=run, retailer_id=retailer_id, made_by=user)
            PARTS_HANDED_OVER.seal(pk=part.pk)
            name_change(part, "+")
        mark_if_all_taken(run)


@transaction.atomic
def acknowledge(
    *, run: BillingRun, user: Any, same_system: list[Any], line_count: int, amount_sen: int
) -> None:
    """Hands over for a program, provided that what it says it has is just what waits.

    It may have missed a page, and a go-live date or a clerk may have taken lines meanwhile. What
    any user of the `same_system` took may be acknowledged again, with the same figures.
    """
    run, scope = _held_still(run), scope_of(user)

    def is_received(parts: Iterable[Totals]) -> bool:
        totals = sum(parts, Totals())
        return (totals.line_count, totals.amount_sen) == (line_count, amount_sen)

    waiting = waiting_parts(run, scope)
    if waiting and is_received(waiting.values()):
        hand_over(run=run, user=user)
        return
    own = set(run.hand_overs.filter(made_by__in=same_system).values_list("retailer", flat=True))
    taken = [totals for pk, totals in parts_of(run, scope).items() if pk in own]
    if taken and is_received(taken):
        return
    if waiting:
        totals = sum(waiting.values(), Totals())
        said = _("%(lines)s lines for %(yen)s yen are waiting. Fetch them again.")
        lines, yen = formats.number(totals.line_count), formats.sen(totals.amount_sen)
        raise Refusal(said % {"lines": lines, "yen": yen})
    _refuse_if_any(visible(run.hand_overs.all(), user))
    raise Refusal(_("No line of this run is waiting. Do not bill any that you fetched."))


@transaction.atomic
def hand_over_file(*, run: BillingRun, user: Any) -> None:
    """Hands over for a clerk, who must learn it if someone else has taken all of the file."""
    if not waiting_parts(_held_still(run), scope_of(user)):
        parts = visible(run.hand_overs.all(), user)
        if not parts.filter(made_by=user).exists():
            _refuse_if_any(parts)
    hand_over(run=run, user=user)


def _refuse_if_any(parts: QuerySet[HandOver]) -> None:
    if taken := parts.last():
        said = _("%(who)s has handed these lines over already. Do not bill them again.")
        raise Refusal(said % {"who": taken.made_by or _("Command line")})


def mark_if_all_taken(run: BillingRun) -> None:
    unmarked = BillingRun.objects.filter(pk=run.pk, handed_over_at=None)
    if not waiting_parts(run, None) and unmarked.update(handed_over_at=timezone.now()):
        HAND_OVERS.seal(pk=run.pk)


def _held_still(run: BillingRun) -> BillingRun:
    """The run as it is now, which neither a go-live date nor another hand-over can change."""
    if run.is_open:
        raise Refusal(_("This run has not finished. Run billing again to finish it."))
    lock_ledger(shared=True)
    return BillingRun.objects.select_for_update(no_key=True).get(pk=run.pk)
