"""The two reports for going live: what the first sweep will do, and the old system's charges."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from typing import IO, Any, cast

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Max
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.backoffice.sweep.jobs import JOBS
from hikaseki.billing.models import Charge, Hold
from hikaseki.billing.operations.posting import lock_ledger
from hikaseki.billing.operations.runs import bill_due
from hikaseki.billing.queries._basis import billing_basis
from hikaseki.billing.queries._go_live import go_live_by_plan
from hikaseki.billing.queries._reconciling import HEADERS, ChargeComparison, ChargeDifference
from hikaseki.billing.queries.results import LINES_SHOWN, Totals, totals_by_plan
from hikaseki.billing.rules._differences import DifferenceCause
from hikaseki.certificates.models import Allocation
from hikaseki.contracts.models import Plan
from hikaseki.core import clock
from hikaseki.core._kept_reports import ReportStore
from hikaseki.core.errors import Refusal
from hikaseki.core.exports import in_japanese
from hikaseki.core.jobs import Outcome, job
from hikaseki.core.obligations import State
from hikaseki.core.progress import Progress
from hikaseki.core.tables.writing import FileFormat, write_table
from hikaseki.notices.kinds.registry import sources
from hikaseki.notices.queries.owed import GroupStanding, standings


def first_sweep_on() -> date:
    """The next go-live date, or today once every one has come."""
    today = clock.today()
    return min((day for day in go_live_by_plan().values() if day >= today), default=today)


def _sweep_basis() -> tuple[object, ...]:
    confirmed = Allocation.objects.current().aggregate(last=Max("pk"))["last"]
    return first_sweep_on(), confirmed, *billing_basis()


FIRST_SWEEP = ReportStore("first-sweep", _sweep_basis)
# By the id of the user who asked.
COMPARISONS = ReportStore("charge-comparison")


@dataclass(frozen=True)
class FirstSweep:
    by_plan: list[tuple[Plan, Totals]]
    total: Totals
    migrated_count: int
    hold_count: int
    # The notices that are open by then, each group with how many it is for.
    notices: list[tuple[GroupStanding, int]]


@transaction.atomic
def preview_first_sweep(*, as_of: date) -> FirstSweep:
    """The sweep as far as billing, rolled back, and the notices that it would then find owed."""
    lock_ledger()
    for each in JOBS[: [each.name for each in JOBS].index("billing")]:
        each.work(as_of=as_of)
    by_plan = totals_by_plan(bill_due(as_of=as_of))
    preview = FirstSweep(
        by_plan=list(by_plan.items()),
        total=sum(by_plan.values(), Totals()),
        migrated_count=Charge.objects.filter(is_migrated=True).live().count(),
        hold_count=Hold.objects.count(),
        notices=[
            (group, group.count or _recipients(group, as_of))
            for group in standings(as_of=as_of)
            if group.state != State.DONE and group.owed.opens_on <= as_of
        ],
    )
    transaction.set_rollback(True)
    return preview


def _recipients(group: GroupStanding, as_of: date) -> int:
    if group.owed.blocked_by:
        return 0
    source, key = sources()[group.kind], group.owed.key
    if source.subject_model:
        return sum(1 for _id in source.subjects(key=key, as_of=as_of))
    drafts = source.drafts(key=key, ids=list(source.subjects(key=key, as_of=as_of)), as_of=as_of)
    audiences = (draft.audience for draft in drafts)
    return sum(1 if to is None else to.values("customer").distinct().count() for to in audiences)


@job(_("Preview of the first sweep"))
def check_first_sweep(*, user: Any, progress: Progress) -> Outcome:
    FIRST_SWEEP.refresh("", lambda: preview_first_sweep(as_of=first_sweep_on()))
    return Outcome(url=reverse("admin:go_live"))


@dataclass
class ComparisonSummary:
    file_name: str
    row_count: int
    # By the likeliest cause.
    counts: Counter[DifferenceCause] = field(default_factory=Counter)
    first: list[ChargeDifference] = field(default_factory=list)
    what_was_read: list[str] = field(default_factory=list)

    @property
    def difference_count(self) -> int:
        return self.counts.total()


def differences_path(user: Any) -> str:
    return f"comparisons/{user.pk}.csv"


@job(_("Comparison with the old system"))
def compare_file(
    *, path: str, name: str, is_complete: bool, user: Any, progress: Progress
) -> Outcome:
    with closing(ChargeComparison(is_complete=is_complete)) as comparison:
        try:
            with default_storage.open(path) as file:
                comparison.read(cast(IO[bytes], file.file), name)
            COMPARISONS.refresh(user.pk, lambda: _summarised(comparison, name, user, progress))
        except Refusal:
            default_storage.delete(path)
            raise
    # Only now, since a job that was interrupted is tried again.
    default_storage.delete(path)
    return Outcome(url=reverse("admin:reconcile"))


def _summarised(
    comparison: ChargeComparison, name: str, user: Any, progress: Progress
) -> ComparisonSummary:
    """Keeps all the differences in a file, and their counts and the first for the page."""
    summary = ComparisonSummary(name, comparison.row_count, what_was_read=comparison.what_was_read)

    def rows() -> Iterator[list[Any]]:
        for difference in comparison.differences(progress):
            summary.counts[difference.why[0].cause] += 1
            if len(summary.first) < LINES_SHOWN:
                summary.first.append(difference)
            yield difference.cells()

    with tempfile.TemporaryFile() as listing:
        write_table(listing, FileFormat.CSV, HEADERS, in_japanese(rows))
        default_storage.delete(differences_path(user))
        default_storage.save(differences_path(user), File(listing))
    return summary
