"""Writing charges and holds, under the locks that keep concurrent runs apart."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from hikaseki.billing.models import BillingRun, Charge, Hold
from hikaseki.billing.models.ledger import ChargeKind
from hikaseki.billing.operations._migrated import list_corrections
from hikaseki.billing.queries.working import CITED_CLAUSES
from hikaseki.billing.rules._causes import Causes
from hikaseki.billing.rules.lines import HeldLine, Line
from hikaseki.billing.rules.postings import Posting
from hikaseki.contracts.models import Plan
from hikaseki.core.bulk import insert_rows
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import Month

_CHARGE_COLUMNS = ("run", "kind", "is_recall", "is_migrated", *Posting._fields[:-1], *Line._fields)


@dataclass(frozen=True)
class BillingOrder:
    """What a run was asked to bill."""

    month: Month
    read_through: date
    user_id: int | None = None
    # Whether large corrections are left for an approver, as nobody has decided on them.
    leaves_large: bool = False


Order = BillingOrder  # Its released name.


def lock_ledger(*, shared: bool = False) -> None:
    lock(Lock.LEDGER, shared=shared)


def post(
    order: BillingOrder,
    kind: ChargeKind,
    postings: Sequence[Posting],
    *,
    is_recall: bool = False,
    causes: Causes | None = None,
) -> None:
    """Adds to the month's open run, opening one only now that there is something to put in it."""
    if not postings:
        return
    run, _ = BillingRun.objects.get_or_create(
        month=order.month.first_day,
        is_open=True,
        defaults={
            "read_through": order.read_through,
            "started_by_id": order.user_id,
            "clauses": _clauses_now,
        },
    )
    ready = [posting for posting in postings if posting.previous_id or not posting.sequence]
    _insert(run, kind, ready, causes, is_recall)
    if len(ready) < len(postings):
        _insert(run, kind, _replacements(postings), causes)
    list_corrections(postings, month=run.month)


def hold(kind: ChargeKind, held: Sequence[tuple[int, HeldLine]]) -> None:
    rows = ((kind.value, contract_id, *line) for contract_id, line in held)
    insert_rows(Hold, ("kind", "contract", *HeldLine._fields), rows)


def _clauses_now() -> dict[int, dict[str, str]]:
    return {plan.pop("pk"): plan for plan in Plan.objects.values("pk", *CITED_CLAUSES)}


def _insert(
    run: BillingRun,
    kind: ChargeKind,
    postings: Sequence[Posting],
    causes: Causes | None,
    is_recall: bool = False,
) -> None:
    shared = (run.pk, kind.value, is_recall)
    rows: Iterable[Sequence[object]]
    rows = ((*shared, row.line.is_migrated, *row[:-1], *row.line) for row in postings)
    columns: Sequence[str] = _CHARGE_COLUMNS
    if causes:
        ids = (causes.get((posting.contract_id, posting.line.first_day)) for posting in postings)
        columns = (*columns, "cause_ids")
        rows = ((*row, own and json.dumps(own)) for row, own in zip(rows, ids, strict=True))
    insert_rows(Charge, columns, rows, is_typed=True)


def _replacements(postings: Sequence[Posting]) -> list[Posting]:
    """Links each new charge to the reversal just before it, which now has an id."""
    pairs = [
        (postings[index - 1].previous_id, posting)
        for index, posting in enumerate(postings)
        if posting.sequence and not posting.previous_id
    ]
    reversals = Charge.objects.filter(previous__in=[reversed_id for reversed_id, _ in pairs])
    reversal_of: dict[int | None, int] = dict(reversals.values_list("previous_id", "id"))
    return [
        posting._replace(previous_id=reversal_of[reversed_id]) for reversed_id, posting in pairs
    ]
