"""Listing the corrections to what the old system billed, and recording that they are settled."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet

from hikaseki.billing.models import Charge, MigratedCorrection
from hikaseki.billing.rules.lines import Line
from hikaseki.billing.rules.postings import Posting
from hikaseki.core.bulk import chunked

_CHUNK = 5000


def list_corrections(postings: Sequence[Posting], *, month: date) -> None:
    """Adds a row for each contract and cycle whose migrated kWh these postings change."""
    later = [each for each in postings if each.sequence and each.line.is_migrated]
    recalls = {
        pk
        for ids in chunked((each.previous_id for each in later if each.previous_id), _CHUNK)
        for pk in Charge.objects.filter(pk__in=ids, is_recall=True).values_list("pk", flat=True)
    }
    corrected = {
        (each.contract_id, each.line.cycle) for each in later if each.previous_id not in recalls
    }
    if not corrected:
        return
    chains = {(each.contract_id, each.line.first_day) for each in later}
    changes: dict[tuple[int, date], list[Line]] = defaultdict(list)
    for each in postings:
        # Days that only change hands, as when the date is moved, net to nothing.
        counts = each.line.is_migrated or (each.contract_id, each.line.first_day) in chains
        if counts and (key := (each.contract_id, each.line.cycle)) in corrected:
            changes[key].append(each.line)
    MigratedCorrection.objects.bulk_create(
        MigratedCorrection(
            contract_id=contract_id,
            first_day=min(line.first_day for line in lines),
            last_day=max(line.last_day for line in lines),
            old_kwh=-sum(min(line.green_kwh, 0) for line in lines),
            new_kwh=sum(max(line.green_kwh, 0) for line in lines),
            month=month,
        )
        for (contract_id, _cycle), lines in changes.items()
        if sum(line.green_kwh for line in lines) or sum(line.billed_kwh for line in lines)
    )


def mark_settled(*, corrections: QuerySet[MigratedCorrection], user: Any, as_of: date) -> int:
    return corrections.filter(settled_on=None).update(settled_on=as_of, settled_by=user)
