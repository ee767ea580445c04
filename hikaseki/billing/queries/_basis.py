"""Cheap marks of the data, by which a kept report knows that it is stale.

They are of every retailer's rows: the last id of one retailer's takes a walk over all readings.
"""

from typing import Any

from django.db.models import Max

from hikaseki.billing.models import BillingRun, Hold, LargeCorrection, Reading, ReadingCorrection
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.contracts.models import Contract, SiteChange
from hikaseki.core._scoping import seeing_as


@seeing_as(None)
def readings_basis() -> tuple[object, ...]:
    """Changes when a reading is added, corrected or withdrawn, and not when one is billed."""
    return _last_id(Reading.objects), _last_id(ReadingCorrection.objects)


@seeing_as(None)
def billing_basis() -> tuple[object, ...]:
    """What a run would start from: it changes with contracts, readings, rates and each new run.

    The notes alone would not do, since a run that posts nothing deletes them and leaves no trace.
    """
    tables = (SiteChange.objects, BillingRun.objects, Hold.objects, Contract.history)
    approved_at = LargeCorrection.objects.aggregate(last=Max("approved_at"))["last"]
    return readings_basis(), *map(_last_id, tables), entered_rates(), approved_at


def _last_id(rows: Any) -> int | None:
    return rows.aggregate(last=Max("pk"))["last"]
