"""What an approver should see of an allocation before confirming it."""

from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Q

from hikaseki.billing.queries.gaps import Gap
from hikaseki.certificates.models import AllocatedLot, Allocation, AllocationGroup, Coverage
from hikaseki.certificates.queries._commitments import notices_corrected_by
from hikaseki.certificates.queries._fixed_rights import fixed_rights_warning
from hikaseki.certificates.queries._lots import expiry_warning
from hikaseki.certificates.queries.freshness import out_of_date_reasons
from hikaseki.certificates.queries.reports import INCOMPLETE
from hikaseki.certificates.rules.promises import Promise
from hikaseki.certificates.rules.purchase import wanted_by
from hikaseki.certificates.wording import describe
from hikaseki.contracts.models import Contract
from hikaseki.core._scoping import seeing_as

_GROUPS_LISTED = 50
_ROWS_LISTED = 10


@dataclass(frozen=True)
class Review:
    out_of_date: list[str]
    # Each with what it was promised, those worst off first.
    groups: list[tuple[AllocationGroup, str]]
    group_count: int
    not_as_promised: list[Coverage]
    largest_lots: list[AllocatedLot]
    # None until a large holder has been searched, and then as of `gaps_found_at`.
    gap_count: int | None
    gaps: list[tuple[Contract, Gap]]
    gaps_found_at: datetime | None
    versions: list[Allocation]
    # The data has changed since the gaps were searched for.
    gaps_are_stale: bool = False
    expiry_warning: str = ""
    # For a draft, once the year's notices have begun.
    notices_corrected: int | None = None
    fixed_rights_warning: str = ""


def review_of(*, allocation: Allocation, as_of: date) -> Review:
    groups = allocation.groups.select_related("plan").order_by(
        "-shortfall_kwh", "-last_resort_kwh", "-substitute_kwh", "number"
    )
    not_as_promised = allocation.coverages.filter(
        Q(shortfall_kwh__gt=0) | Q(substitute_kwh__gt=0) | Q(last_resort_kwh__gt=0)
    ).select_related("contract__customer")
    if allocation.promised_kwh == allocation.green_kwh:
        not_as_promised = not_as_promised.none()
    kept = INCOMPLETE.latest(holder=allocation.holder, year=allocation.year, as_of=as_of)
    incomplete = kept.value if kept else None
    gaps = incomplete.first if incomplete else []
    contracts = Contract.objects.select_related("customer").in_bulk(
        [gap.contract_id for gap in gaps]
    )
    with seeing_as(None):
        expiry = expiry_warning(allocation=allocation, as_of=as_of)
        corrected = notices_corrected_by(allocation) if allocation.is_draft else None
    return Review(
        out_of_date=out_of_date_reasons(allocation=allocation, as_of=as_of),
        groups=[
            (group, describe(wanted_by(Promise.from_json(group.promise))))
            for group in groups[:_GROUPS_LISTED]
        ],
        group_count=groups.count(),
        not_as_promised=list(not_as_promised.order_by("contract_id")[:_ROWS_LISTED]),
        largest_lots=list(allocation.lots.order_by("-kwh", "number")[:_ROWS_LISTED]),
        gap_count=incomplete.count if incomplete else None,
        gaps=[(contracts[gap.contract_id], gap) for gap in gaps if gap.contract_id in contracts],
        gaps_found_at=kept.kept_since if kept else None,
        gaps_are_stale=bool(kept and kept.is_stale),
        versions=list(allocation.holder.allocations.filter(year=allocation.year)),
        expiry_warning=expiry,
        notices_corrected=corrected,
        fixed_rights_warning=fixed_rights_warning(allocation) if allocation.is_draft else "",
    )
