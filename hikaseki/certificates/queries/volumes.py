"""Green kWh and revenue by plan and year."""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import Max, Sum

from hikaseki.billing.models import BillingRun, Charge
from hikaseki.certificates.models import BilledVolume
from hikaseki.core._read_once import read_once
from hikaseki.core._scoping import seeing_as


class Volume(NamedTuple):
    green_kwh: int = 0
    amount_sen: int = 0


def unsummed_volumes() -> list[BilledVolume]:
    """Unsaved rows for the closed runs that came after the last one summed."""
    last = BilledVolume.objects.aggregate(last=Max("run", default=0))["last"]
    return _volumes_after(last, closed_only=True)


@seeing_as(None)
@read_once
def billed_volumes() -> dict[tuple[int, int], Volume]:
    """The green kWh and revenue billed, by plan id and year, net of reversals."""
    summed = list(BilledVolume.objects.all())
    last = max((row.run_id for row in summed), default=0)
    volumes: dict[tuple[int, int], Volume] = defaultdict(Volume)
    for row in (*summed, *_volumes_after(last)):
        kwh, sen = volumes[row.plan_id, row.plan_year]
        volumes[row.plan_id, row.plan_year] = Volume(kwh + row.green_kwh, sen + row.amount_sen)
    return volumes


def _volumes_after(run: int, *, closed_only: bool = False) -> list[BilledVolume]:
    runs = BillingRun.objects.filter(pk__gt=run)
    if closed_only:
        runs = runs.filter(is_open=False)
    rows = (
        Charge.objects.filter(run__in=list(runs.values_list("pk", flat=True)))
        .values_list("run", "plan", "plan_year")
        .annotate(kwh=Sum("green_kwh"), sen=Sum("amount_sen"))
        .order_by("run", "plan", "plan_year")
    )
    return [
        BilledVolume(run_id=run, plan_id=plan, plan_year=year, green_kwh=kwh, amount_sen=sen)
        for run, plan, year, kwh, sen in rows
    ]
