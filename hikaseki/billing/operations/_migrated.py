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
from hikaseki.core.models import Change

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
    corrected -= _only_undone(later)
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


def _only_undone(later: Sequence[Posting]) -> set[tuple[int, date]]:
    """Cycles that an undo empties, or that are entered again after one, and were never listed.

    A wrong file that is taken back says nothing about what the old system billed.
    """
    cycles: dict[tuple[int, date], list[Posting]] = defaultdict(list)
    for each in later:
        cycles[each.contract_id, each.line.cycle].append(each)
    one_way = {key: own for key, own in cycles.items() if len({p.is_reversal for p in own}) == 1}
    undos = Change.objects.filter(undoes__isnull=False)
    undo_ids = set(undos.values_list("pk", flat=True)) if one_way else set()
    found = set()
    for keys in chunked(one_way, _CHUNK) if undo_ids else ():
        contracts = {contract_id for contract_id, _cycle in keys}
        rows = Charge.objects.filter(contract__in=contracts, is_migrated=True, is_reversal=True)
        columns = ("contract", "first_day", "sequence", "cause_ids")
        undone = {row[:3] for row in rows.values_list(*columns) if undo_ids & set(row[3] or ())}
        rows_listed = MigratedCorrection.objects.filter(contract__in=contracts)
        listed = set(rows_listed.values_list("contract", "first_day"))
        for key in keys:
            # The reversal is the posting itself, or else the one before it.
            reversals = {
                (p.contract_id, p.line.first_day, p.sequence - (not p.is_reversal))
                for p in one_way[key]
            }
            if reversals <= undone and listed.isdisjoint(each[:2] for each in reversals):
                found.add(key)
    return found


def mark_settled(*, corrections: QuerySet[MigratedCorrection], user: Any, as_of: date) -> int:
    return corrections.filter(settled_on=None).update(settled_on=as_of, settled_by=user)
