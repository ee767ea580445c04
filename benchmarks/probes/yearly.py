"""The year's end: a greedy baseline for allocation, and notices beside bare Typst."""

import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import Any
from unittest import mock

from django.db.models import Sum

from benchmarks.probes.timing import seconds_then_undone
from hikaseki.certificates.models import Allocation
from hikaseki.certificates.operations.drafts import DraftRows
from hikaseki.certificates.queries.demand import Promises, grouped
from hikaseki.certificates.queries.stock import inventory
from hikaseki.certificates.rules._groups_and_pools import Group, Stock
from hikaseki.certificates.rules.promises import Requirement, Standing
from hikaseki.certificates.rules.solver import Share, Solution
from hikaseki.contracts.models import Holder
from hikaseki.core import pdf
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.models import NoticeKind, QueuedBasis, QueuedSubject
from hikaseki.notices.operations.queueing import queue_owed
from hikaseki.notices.operations.sweep import Position, issue_chunk


def greedy(year: str, as_of: str) -> dict[str, float]:
    """Reads and writes the same tables as `allocate`, but hands out lots first-fit."""
    figures: dict[str, float] = {}

    def allocate() -> None:
        day = date.fromisoformat(as_of)
        for holder in Holder.objects.all():
            demand = grouped(Promises(holder=holder, year=int(year)).billed(), holder=holder)
            lots = inventory(holder=holder, year=int(year), as_of=day, current=None)
            solution = _first_fit(demand.groups, lots.stock)
            draft = Allocation(holder=holder, year=int(year), version=1, as_of=day)
            DraftRows(demand=demand, facts=lots.facts, solution=solution).save(draft)
        figures.update(allocated())

    return {"seconds": seconds_then_undone(allocate), **figures}


def allocated() -> dict[str, float]:
    names = ("green_kwh", "promised_kwh", "named_kwh", "shortfall_kwh")
    return Allocation.objects.aggregate(**{name[:-4]: Sum(name) for name in names})


def changed() -> int:
    """How many contracts the latest version changed. It must have replaced another."""
    latest = Allocation.objects.latest("pk")
    if not (latest.previous and latest.is_current):
        raise SystemExit("The correction led to no new version.")
    return int(latest.changed_count)


def _first_fit(groups: Sequence[Group], stock: Sequence[Stock]) -> Solution:
    """Contracts in order of entry, each taking the first lots that fit, best tier first."""
    free = [lot.kwh for lot in stock]
    first_useful: dict[Requirement, int] = defaultdict(int)
    given: dict[int, list[Share]] = defaultdict(list)
    totals = [[0] * len(Standing) for _ in groups]
    members = sorted(
        (contract, number, kwh)
        for number, group in enumerate(groups)
        for contract, kwh in zip(group.contracts, group.kwh, strict=True)
    )
    for contract, number, need in members:
        for standing, requirement in enumerate(groups[number].promise):
            while need and requirement and (lot := first_useful[requirement]) < len(stock):
                if not (free[lot] and requirement.accepts(stock[lot].traits)):
                    first_useful[requirement] += 1
                    continue
                kwh = min(need, free[lot])
                need, free[lot] = need - kwh, free[lot] - kwh
                given[contract].append((lot, standing, kwh))
                totals[number][standing] += kwh
    return Solution(dict(given), totals)


def queue_slice(as_of: str, size: str, skip: str) -> int:
    """Leaves only a slice of the attribute notices in the queue, drawn evenly from all of them."""
    QueuedBasis.objects.filter(kind=NoticeKind.ATTRIBUTES).delete()
    queue_owed(source=sources()[NoticeKind.ATTRIBUTES], as_of=date.fromisoformat(as_of))
    ids = list(QueuedSubject.objects.order_by("pk").values_list("pk", flat=True))
    kept = ids[int(skip) :: max(len(ids) // int(size), 3)][: int(size)]
    QueuedSubject.objects.exclude(pk__in=kept).delete()
    return len(kept)


def notices(as_of: str) -> dict[str, float]:
    """Works off the queue as a sweep does, then has Typst compile the very same inputs again."""
    compiled: list[tuple[Any, ...]] = []
    compile_pdf = pdf._compile

    def recording(*arguments: Any) -> bytes:
        compiled.append(arguments)
        return compile_pdf(*arguments)

    started = time.perf_counter()
    with mock.patch.object(pdf, "_compile", recording):
        position: Position | None = Position()
        while position is not None:
            position, _ = issue_chunk(position=position, as_of=date.fromisoformat(as_of))
    issued = time.perf_counter()
    for arguments in compiled:
        compile_pdf(*arguments)
    bare = time.perf_counter() - issued
    return {"real": (issued - started) / len(compiled), "bare": bare / len(compiled)}
