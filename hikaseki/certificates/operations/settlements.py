"""Taking on the liability for a shortfall, and computing it.

Call these through `notices.operations.shortfall`, which tells customers in the same transaction.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any, cast

from django.db import transaction

from hikaseki.certificates.models import Settlement, ShortfallDeclaration
from hikaseki.certificates.queries.settlements import DueSettlements, due_settlements
from hikaseki.certificates.queries.shortfalls import CHUNK, chosen_shortfalls
from hikaseki.core.locks import Lock, lock


def lock_settlements() -> None:
    lock(Lock.SETTLEMENTS)


@transaction.atomic
def declare_shortfalls(
    *,
    year: int,
    ground: str,
    as_of: date,
    numbers: Sequence[str] = (),
    from_forecast: bool = False,
    own_estimate_kwh: int | None = None,
    user: Any = None,
) -> list[ShortfallDeclaration]:
    """Records the shortfalls to notify and returns them, except any already told the same."""
    lock_settlements()
    chosen = chosen_shortfalls(
        year=year,
        as_of=as_of,
        numbers=numbers,
        from_forecast=from_forecast,
        own_estimate_kwh=own_estimate_kwh,
    )
    new = [
        ShortfallDeclaration(
            contract=short.contract,
            year=year,
            version=last.version + 1 if last else 1,
            ground=ground,
            expected_kwh=short.kwh,
            premium=last.premium if last else cast(Decimal, short.contract.plan.shortfall_premium),
            declared_on=as_of,
            declared_by=user,
        )
        for short in chosen
        if not (last := short.declared) or (last.ground, last.expected_kwh) != (ground, short.kwh)
    ]
    ShortfallDeclaration.objects.bulk_create(new, batch_size=CHUNK)
    return new


@transaction.atomic
def compute_settlements(*, year: int, as_of: date, user: Any = None) -> DueSettlements:
    lock_settlements()
    due = due_settlements(year=year, as_of=as_of)
    for settlement in due.new:
        settlement.settled_by = user
    Settlement.objects.bulk_create(due.new, batch_size=CHUNK)
    return due
