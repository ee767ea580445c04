"""Drafting and confirming an allocation. Only confirming uses stock."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db import IntegrityError, transaction
from django.db.models import F, OuterRef, Subquery
from django.db.models.functions import Greatest
from django.utils.translation import gettext as _

from hikaseki.billing.models import Charge
from hikaseki.certificates._sealed import ALLOCATION_PARTS, ALLOCATIONS
from hikaseki.certificates.models import Allocation, AllocationCheck, Lot
from hikaseki.certificates.operations._allocation_dates import check_dates
from hikaseki.certificates.operations._drafting import Drafting
from hikaseki.certificates.operations._revised_rows import has_same_layout, revised_rows
from hikaseki.certificates.operations.drafts import DraftRows, delete_draft
from hikaseki.certificates.operations.stock import lock_stock
from hikaseki.certificates.queries import freshness
from hikaseki.certificates.queries._commitments import commitments_stamp
from hikaseki.certificates.queries._summed_demand import charged_since
from hikaseki.certificates.queries.allocations import current_allocation
from hikaseki.certificates.queries.demand import last_closed_run
from hikaseki.contracts.models import Holder
from hikaseki.core._feed import record_events
from hikaseki.core._four_eyes import require_second_person
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models._feed import FeedKind


@dataclass(frozen=True)
class AllocationResult:
    """What `allocate` did for one holder."""

    holder: Holder
    # None if there is nothing to cover. The current version if a new one would say the same.
    allocation: Allocation | None
    is_new: bool

    @property
    def summary(self) -> str:
        if self.allocation is None:
            return _("%(holder)s: no green kWh have been billed for this year.") % {
                "holder": self.holder
            }
        if not self.is_new:
            message = _("%(allocation)s: already confirmed, and nothing would change.")
        elif self.allocation.is_draft:
            message = _("%(allocation)s: drafted. Stock is used only once it is confirmed.")
        else:
            message = _("%(allocation)s: confirmed.")
        return message % {"allocation": self.allocation}


def allocate(
    *,
    year: int,
    as_of: date,
    holder: Holder | None = None,
    confirm: bool = False,
    user: Any = None,
    rebalance: bool = False,
    made_on: date | None = None,
    late_reason: str = "",
) -> list[AllocationResult]:
    """Drafts a year, and perhaps confirms it, for one holder or all. Each commits on its own."""
    if made_on and not holder:
        raise Refusal(_("Name the holder whose allocation was made on that day."))
    outcomes = []
    for each in [holder] if holder else Holder.objects.in_use():
        with transaction.atomic():
            allocation = draft_allocation(
                holder=each,
                year=year,
                as_of=as_of,
                user=user,
                rebalance=rebalance,
                made_on=made_on,
                late_reason=late_reason,
            )
            is_new = allocation is not None and allocation.is_draft
            if allocation and is_new and confirm:
                allocation = confirm_allocation(allocation=allocation, as_of=as_of, user=user)
        outcomes.append(AllocationResult(each, allocation, is_new))
    return outcomes


@transaction.atomic
def draft_allocation(
    *,
    holder: Holder,
    year: int,
    as_of: date,
    user: Any = None,
    rebalance: bool = False,
    made_on: date | None = None,
    late_reason: str = "",
) -> Allocation | None:
    """Makes a new draft in place of any other, or gives the current version if nothing changes.

    `rebalance` shares afresh even after the year's notices have begun. `made_on`, with a reason,
    records an allocation that was really made on that day, with lots that have expired since.
    """
    lock(Lock.ALLOCATION, holder.pk)
    if Charge.objects.filter(run__is_open=True, plan_year=year, plan__holder=holder).exists():
        raise Refusal(_("A billing run for this year is not finished. Finish it, then allocate."))
    elsewhere = Allocation.objects.current().filter(year=year, groups__plan__holder=holder)
    if other := elsewhere.exclude(holder=holder).first():
        raise Refusal(
            _("%(allocation)s covers a plan that has moved to %(holder)s. Re-allocate it first.")
            % {"allocation": other, "holder": holder}
        )
    check_dates(holder=holder, year=year, as_of=as_of, made_on=made_on, late_reason=late_reason)
    for draft in holder.allocations.filter(year=year, status=Allocation.Status.DRAFT):
        delete_draft(draft)
    current = current_allocation(holder=holder, year=year)

    # Marked before reading, so that a change made meanwhile counts as news.
    check = AllocationCheck(
        billing_run=last_closed_run(), terms_change=freshness.last_terms_change()
    )
    draft_stamps = freshness.stamps(holder=holder, year=year, as_of=as_of, current=None)
    draft_stamps["commitments"] = commitments_stamp(current)
    check.stamps = freshness.stamps(holder=holder, year=year, as_of=as_of, current=current)
    work = Drafting(
        holder=holder,
        year=year,
        as_of=as_of,
        made_on=made_on,
        rebalance=rebalance,
        current=current,
        charged=None if rebalance else charged_since(current),
        through_run=check.billing_run,
        commitments_stamp=draft_stamps["commitments"],
    )
    if current is None and not work.demand.groups:
        return None
    check.inputs_digest, is_corrected = work.digest, False
    if current and work.charged is not None:
        is_corrected = freshness.demand_has_changed(allocation=current, check=current.last_check)
        if not is_corrected and current.last_check.inputs_digest == check.inputs_digest:
            return _checked(current, check)

    draft = Allocation(holder=holder, year=year, version=1, as_of=as_of, drafted_by=user)
    draft.made_on, draft.late_reason = made_on, late_reason.strip()
    if current:
        # By id, or `current` would remember a successor that may not be kept.
        draft.previous_id, draft.version = current.pk, current.version + 1
    rows: DraftRows | None = None
    # A correction seldom changes the layout, so the copy need not wait to know.
    if current and work.charged is not None and (is_corrected or has_same_layout(current, work)):
        rows = revised_rows(draft, current, work)
    rows = rows or DraftRows(demand=work.demand, facts=work.lots.facts, solution=work.solution)
    if current:
        draft.changed_count = rows.changed_from(current)
        if not draft.changed_count and rows.has_groups_of(current):
            if draft.pk:
                delete_draft(draft)
            return _checked(current, check)
        draft.moved_kwh, draft.is_rebalanced = rows.taken_back(work.held), rebalance
    rows.save(draft)
    check.stamps = draft_stamps
    return _checked(draft, check)


@transaction.atomic
def confirm_allocation(*, allocation: Allocation, as_of: date, user: Any = None) -> Allocation:
    """Makes a draft the current version, which uses its stock. Doing so again does nothing."""
    lock(Lock.ALLOCATION, allocation.holder_id)
    lock_stock()
    draft = _reread(allocation)
    if draft.is_current:
        return draft
    require_second_person(author_id=draft.drafted_by_id, approver=user)
    if reasons := freshness.out_of_date_reasons(allocation=draft, as_of=as_of):
        raise Refusal(" ".join([_("This draft is out of date. Draft it again."), *reasons]))
    check_dates(holder=draft.holder, year=draft.year, as_of=as_of)
    try:
        if draft.previous:
            _give_back_stock(draft.previous)
        _use_stock(draft)
    except IntegrityError as error:
        raise Refusal(
            _("Another allocation has used some of these certificates. Draft it again.")
        ) from error
    Allocation.objects.filter(next=draft).update(status=Allocation.Status.SUPERSEDED)
    draft.status, draft.confirmed_on, draft.confirmed_by = Allocation.Status.CURRENT, as_of, user
    draft.save(update_fields=["status", "confirmed_on", "confirmed_by"])
    ALLOCATIONS.seal(pk=draft.pk)
    for part in ALLOCATION_PARTS:
        part.seal(allocation=draft)
    AllocationCheck.objects.filter(allocation=draft).update(
        stamps=freshness.stamps(holder=draft.holder, year=draft.year, as_of=as_of, current=draft)
    )
    record_events(
        FeedKind.ALLOCATION_CONFIRMED,
        Allocation.objects.filter(pk=draft.pk),
        {"holder": "holder__code", "year": "year", "version": "version"},
        holder="holder",
    )
    return draft


@transaction.atomic
def discard_draft(*, allocation: Allocation) -> None:
    lock(Lock.ALLOCATION, allocation.holder_id)
    draft = _reread(allocation)
    if not draft.is_draft:
        raise Refusal(_("A confirmed allocation cannot be discarded."))
    delete_draft(draft)


def _reread(allocation: Allocation) -> Allocation:
    found: Allocation | None = Allocation.objects.filter(pk=allocation.pk).first()
    if found is None:
        raise Refusal(_("This draft has been replaced or discarded."))
    return found


def _use_stock(allocation: Allocation) -> None:
    """Charges its kWh to its lots. A lot's constraint stops an overdraft."""
    Lot.objects.filter(pk__in=allocation.lots.values("lot")).update(
        allocated_kwh=F("allocated_kwh") + _kwh_used_by(allocation)
    )


def _give_back_stock(allocation: Allocation) -> None:
    """Frees its kWh, of which those that were withdrawn meanwhile go first."""
    used = _kwh_used_by(allocation)
    Lot.objects.filter(pk__in=allocation.lots.values("lot")).update(
        recalled_kwh=Greatest(F("recalled_kwh") - used, 0),
        allocated_kwh=F("allocated_kwh") - Greatest(used - F("recalled_kwh"), 0),
    )


def _kwh_used_by(allocation: Allocation) -> Subquery:
    return Subquery(allocation.lots.filter(lot=OuterRef("pk")).values("kwh"))


def _checked(allocation: Allocation, check: AllocationCheck) -> Allocation:
    check.allocation = allocation
    check.save()
    return allocation


Outcome = AllocationResult  # Its released name.
