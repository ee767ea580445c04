"""Setting the go-live date, so that nothing is billed by both systems or by neither."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet, Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.billing._sealed import FEES_AND_CORRECTIONS, HAND_OVERS, RUNS
from hikaseki.billing.models import BillingRun, Charge, GoLive, HandOver
from hikaseki.billing.operations._feed import feed_closed_run
from hikaseki.billing.operations._hand_over import mark_if_all_taken
from hikaseki.billing.operations.posting import BillingOrder, lock_ledger, post
from hikaseki.billing.operations.rates import _adopt_go_live
from hikaseki.billing.queries.results import Totals, totals_by_plan
from hikaseki.billing.rules.lines import Line
from hikaseki.billing.rules.postings import Posting
from hikaseki.contracts.models import Plan, Retailer
from hikaseki.core import formats
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import Month

_CHUNK = 2000


@dataclass(frozen=True)
class GoLiveEffect:
    """What a date does to the lines that are already in the ledger."""

    day: date | None
    # Charges that had not been handed over, and now never will be.
    recalled_count: int
    recalled_sen: int
    # Lines recorded as the old system's, which the next run bills.
    reclaimed_count: int

    def sentences(self) -> list[str]:
        found = [_("There is no go-live date: every reading is billed here.")]
        if self.day:
            said = _(
                "The go-live date is %(day)s. What was read before it is not billed, and notices "
                "due before it are not sent."
            )
            found = [said % {"day": self.day}]
        if self.recalled_count:
            said = _(
                "%(count)s charges (%(yen)s yen) that are not marked as handed over are taken "
                "back. If their file has gone to the main billing system, cancel them there."
            )
            count, yen = formats.number(self.recalled_count), formats.sen(self.recalled_sen)
            found.append(said % {"count": count, "yen": yen})
        if self.reclaimed_count:
            said = _(
                "%(count)s lines that were recorded as billed by the old system will be billed "
                "here. Make sure that the old system has not billed them."
            )
            found.append(said % {"count": formats.number(self.reclaimed_count)})
        return found


def go_live_effect(*, day: date | None, retailer: Retailer | None) -> GoLiveEffect:
    """Refuses a date that would give the old system something that was handed over from here."""
    before = _charges_of(retailer).filter(is_migrated=False, read_on__lt=day or date.min)
    part_taken = HandOver.objects.filter(run=OuterRef("run"), retailer=OuterRef("plan__retailer"))
    handed_over = before.filter(Q(run__handed_over_at__isnull=False) | Exists(part_taken))
    if first := handed_over.order_by("read_on").values_list("read_on", flat=True).first():
        raise Refusal(
            _(
                "Charges read from %(first)s on have been handed over, so the go-live date cannot "
                "be later than that day."
            )
            % {"first": first}
        )
    recalled = before.live().aggregate(count=Count("pk"), sen=Sum("amount_sen", default=0))
    reclaimed = _charges_of(retailer).live().filter(is_migrated=True, read_on__gte=day or date.min)
    return GoLiveEffect(day, recalled["count"], recalled["sen"], reclaimed.count())


@transaction.atomic
def set_go_live(*, day: date | None, retailer: Retailer | None, user: Any) -> GoLiveEffect:
    lock_ledger()
    if BillingRun.objects.filter(is_open=True).exists():
        raise Refusal(_("A billing run is in progress. Set the date once it has finished."))
    effect = go_live_effect(day=day, retailer=retailer)
    GoLive.objects.create(retailer=retailer, day=day, set_by=user)
    # Now, so that a run which has begun but posted nothing yet follows the date too.
    _adopt_go_live()
    if effect.recalled_count:
        _recall(_charges_of(retailer).live().filter(is_migrated=False, read_on__lt=day), user)
    return effect


def _charges_of(retailer: Retailer | None) -> Any:
    plans = Plan.objects.filter(retailer=retailer) if retailer else Plan.objects.all()
    return Charge.objects.unrecalled().filter(plan__in=list(plans.values_list("pk", flat=True)))


def _recall(charges: QuerySet[Charge], user: Any) -> None:
    """Reverses them in a run of their own, and takes them out of their runs' files and totals."""
    waiting = BillingRun.objects.filter(handed_over_at=None)
    last = waiting.aggregate(month=Max("month"), read_through=Max("read_through"))
    order = BillingOrder(Month.of(last["month"]), last["read_through"], user.pk if user else None)
    after = 0
    while chunk := list(charges.filter(pk__gt=after).order_by("pk")[:_CHUNK]):
        for kind in Charge.Kind:
            reversals = [_reversal(charge) for charge in chunk if charge.kind == kind]
            post(order, kind, reversals, is_recall=True)
        after = chunk[-1].pk
    now = timezone.now()
    for run in waiting:
        totals = sum(totals_by_plan([run]).values(), Totals())
        if run.is_open or totals != Totals.recorded_by(run):
            BillingRun.objects.filter(pk=run.pk).update(
                is_open=False,
                closed_at=now,
                handed_over_at=now if totals == Totals() else None,
                **vars(totals),
            )
            RUNS.seal_again(pk=run.pk)
            HAND_OVERS.seal(pk=run.pk)
            if run.is_open:
                FEES_AND_CORRECTIONS.seal(run=run)
            run.refresh_from_db()
            mark_if_all_taken(run)
            feed_closed_run(run)


def _reversal(charge: Charge) -> Posting:
    figures = (getattr(charge, name) for name in Line._fields[:-1])
    line = Line._make([*figures, json.dumps(charge.inputs)])
    owner = (charge.contract_id, charge.customer_id, charge.plan_id)
    return Posting(*owner, charge.sequence + 1, True, charge.pk, line.reversed())
