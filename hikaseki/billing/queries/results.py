"""What a run posted, or would post."""

from dataclasses import astuple, dataclass
from operator import add

from django.db.models import Count, Q, Sum

from hikaseki.billing.models import BillingRun, Charge, Hold, LargeCorrection
from hikaseki.billing.queries.large_corrections import waiting_corrections
from hikaseki.contracts.models import Plan
from hikaseki.core.periods import Month

LINES_SHOWN = 200


@dataclass(frozen=True)
class Totals:
    """What some lines add up to. kWh and yen are net of reversals."""

    charge_count: int = 0
    reversal_count: int = 0
    green_kwh: int = 0
    amount_sen: int = 0

    @classmethod
    def recorded_by(cls, run: BillingRun) -> "Totals":
        return cls(run.charge_count, run.reversal_count, run.green_kwh, run.amount_sen)

    @property
    def line_count(self) -> int:
        return self.charge_count + self.reversal_count

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*map(add, astuple(self), astuple(other)))


@dataclass(frozen=True)
class RunResult:
    month: Month
    # Empty for a preview, and when nothing was due. Two only if another run closed it midway.
    runs: list[BillingRun]
    by_plan: dict[Plan, Totals]
    # The first lines, with their contracts loaded. A preview's are not in the database.
    charges: list[Charge]
    # All that stands held after the run, whichever run first held it.
    hold_count: int
    holds: list[Hold]
    # What is left for an approver.
    waiting: tuple[LargeCorrection, ...] = ()

    @property
    def totals(self) -> Totals:
        return sum(self.by_plan.values(), Totals())


def totals_by_plan(runs: list[BillingRun]) -> dict[Plan, Totals]:
    rows = (
        Charge.objects.owed()
        .filter(run__in=runs)
        .values_list("plan_id")
        .annotate(
            charges=Count("id", filter=Q(is_reversal=False)),
            reversals=Count("id", filter=Q(is_reversal=True)),
            green=Sum("green_kwh"),
            sen=Sum("amount_sen"),
        )
    )
    totals = {plan_id: Totals(*figures) for plan_id, *figures in rows}
    return {plan: totals[plan.pk] for plan in Plan.objects.filter(pk__in=totals)}


def result_of(
    month: Month, runs: list[BillingRun], by_plan: dict[Plan, Totals] | None = None
) -> RunResult:
    """`by_plan` spares adding the runs up again."""
    related = ("contract__customer", "contract__site", "contract__plan")
    # Ordering by id alone could make the database walk the whole history to reach this run.
    first_ids = list(
        Charge.objects.owed().filter(run__in=runs).values_list("id", flat=True)[:LINES_SHOWN]
    )
    charges = Charge.objects.filter(pk__in=first_ids).select_related("plan", "customer", *related)
    return RunResult(
        month=month,
        runs=runs,
        by_plan=totals_by_plan(runs) if by_plan is None else by_plan,
        charges=list(charges.order_by("contract_id", "first_day", "kind", "sequence")),
        hold_count=Hold.objects.count(),
        holds=list(Hold.objects.select_related(*related).order_by("pk")[:LINES_SHOWN]),
        waiting=tuple(waiting_corrections()[:LINES_SHOWN]),
    )
