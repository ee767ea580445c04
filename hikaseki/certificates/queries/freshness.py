"""Whether an allocation is out of date, examining only what is new since its last check."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from django.db.models import Aggregate, Count, Exists, Max, OuterRef, Q, QuerySet, Sum
from django.db.models.lookups import GreaterThan
from django.utils.translation import gettext as _

from hikaseki.billing.models import BillingRun, Charge, ReadingCorrection
from hikaseki.certificates.models import Allocation, AllocationCheck
from hikaseki.certificates.models.stock import UNUSED_KWH
from hikaseki.certificates.queries._commitments import (
    commitments_stamp,
    notices_have_begun,
    unpaid_shortfalls,
)
from hikaseki.certificates.queries.demand import Promises, tiers_by_plan
from hikaseki.certificates.queries.stock import lots_for
from hikaseki.certificates.rules.promises import Promise, Traits
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.contracts.models import ContractTerms, Holder, SiteChange
from hikaseki.core._read_once import read_once
from hikaseki.core._scoping import seeing_as
from hikaseki.core.bulk import chunked

_CONTRACTS_AT_ONCE = 500


@seeing_as(None)
@read_once
def out_of_date_reasons(*, allocation: Allocation, as_of: date) -> list[str]:
    """What has changed since it was made. A draft with any such reason cannot be confirmed."""
    if allocation.status == Allocation.Status.SUPERSEDED:
        return [_("A later version has replaced it.")]
    check = AllocationCheck.objects.get(allocation=allocation)
    if allocation.is_current:
        as_of = max(as_of, date.fromisoformat(check.stamps["as_of"]))
    now = stamps(
        holder=allocation.holder,
        year=allocation.year,
        as_of=as_of,
        current=allocation if allocation.is_current else None,
    )
    reasons = []
    if now["plans"] != check.stamps["plans"]:
        reasons.append(_("A plan's rules for certificates have changed."))
    elif demand_has_changed(allocation=allocation, check=check):
        reasons.append(_("Contracts' green kWh or designations have changed."))
    if _corrections_await_billing(allocation):
        reasons.append(_("A corrected reading is waiting for the next billing run."))
    if allocation.is_current:
        reasons += _stock_reasons(allocation, then=check.stamps, now=now, as_of=as_of)
    elif now["lots"] != check.stamps["lots"] or _withdrawn(now) != _withdrawn(check.stamps):
        reasons.append(_("Lots or their facilities have changed."))
    if allocation.is_draft and commitments_stamp(allocation.previous) != check.stamps.get(
        "commitments", ""
    ):
        reasons.append(_("The year's notices have begun, or its payments have changed."))
    return reasons


def stamps(*, holder: Holder, year: int, as_of: date, current: Allocation | None) -> dict[str, str]:
    """Summaries that any relevant edit changes: for `current`, or for a draft if that is None."""
    lots = lots_for(holder=holder, year=year).filter(acquired_on__lte=as_of)
    sums: dict[str, Aggregate] = {
        "count": Count("pk"),
        "ids": Sum("pk"),
        "received": Sum("kwh"),
        "edits": Sum("revision"),
        "facility_edits": Sum("facility__revision"),
    }
    found = {"as_of": as_of.isoformat(), "plans": _plans_stamp(holder)}
    if current:
        # Neither expiry nor other years' dealings in credits disturb what is confirmed.
        used = Q(pk__in=current.lots.values("lot"))
        rows = lots.values("year", is_used=used).annotate(**sums, taken=Sum("withdrawn_kwh"))
        parts = [row for row in rows.order_by() if row["year"] or row["is_used"]]
        found["lots_used"] = _added_up([row for row in parts if row["is_used"]], sums)
        lots = lots.filter(Q(year=year) | used)
    else:
        sums |= {
            "expired": Count("pk", filter=Q(expires_on__lt=as_of)),
            "used": Sum("allocated_kwh"),
        }
        parts = [lots.aggregate(**sums, taken=Sum("withdrawn_kwh"))]
    withdrawn = lots.filter(withdrawn_kwh__gt=0) if any(row["taken"] for row in parts) else None
    return found | {
        "lots": _added_up(parts, sums),
        "withdrawn": json.dumps(
            {} if withdrawn is None else dict(withdrawn.values_list("pk", "withdrawn_kwh"))
        ),
    }


def _added_up(parts: list[dict[str, Any]], sums: dict[str, Aggregate]) -> str:
    """A stored format: the aggregates over all the parts, where a sum of nothing is None."""
    totals = []
    for name, aggregate in sorted(sums.items()):
        terms = [part[name] for part in parts if part[name] is not None]
        totals.append((name, sum(terms) if terms or isinstance(aggregate, Count) else None))
    return repr(totals)


def _plans_stamp(holder: Holder) -> str:
    return repr(sorted(tiers_by_plan(holder).items()))


def _has_same_plans(allocation: Allocation) -> bool:
    """Whether its holder's plans, and their tiers, are as they were at its last check."""
    return bool(allocation.last_check.stamps["plans"] == _plans_stamp(allocation.holder))


def _withdrawn(stamps: dict[str, str]) -> Counter[str]:
    return Counter(json.loads(stamps.get("withdrawn", "{}")))


def _stock_reasons(
    current: Allocation, *, then: dict[str, str], now: dict[str, str], as_of: date
) -> Iterator[str]:
    if _withdrawn(now) and current.lots.filter(lot__recalled_kwh__gt=0).exists():
        yield _("Certificates that it uses have been withdrawn.")
    if _withdrawn(then) - _withdrawn(now) or (
        now["lots"] != then["lots"]
        and (now["lots_used"] != then.get("lots_used") or _takes_new_stock(current))
    ):
        yield _("Lots or their facilities have changed.")
    elif _credits_could_cover(current, as_of):
        yield _("Unused J-credits could cover some of the shortfall.")


def _takes_new_stock(current: Allocation) -> bool:
    if current.shortfall_kwh:
        return unpaid_shortfalls(current).exists()
    return not notices_have_begun(current)


@read_once
def last_terms_change() -> int:
    return int(ContractTerms.history.aggregate(last=Max("history_id", default=0))["last"])


def demand_has_changed(*, allocation: Allocation, check: AllocationCheck) -> bool:
    """Whether any contract's green kWh or designations differ from those allocated."""
    return any(
        _differing_contracts(allocation=allocation, contracts=set(chunk))
        for chunk in chunked(_touched_contracts(allocation, check), _CONTRACTS_AT_ONCE)
    )


def _differing_contracts(*, allocation: Allocation, contracts: set[int]) -> set[int]:
    """Those whose billed demand is not what the allocation recorded."""
    billed: dict[int, dict[Promise, int]] = defaultdict(dict)
    promises = Promises(holder=allocation.holder, year=allocation.year, only=contracts)
    for part in promises.billed():
        billed[part.contract][part.promise] = part.kwh
    demands = dict(
        allocation.coverages.filter(contract__in=contracts).values_list("contract", "demand")
    )
    groups = allocation.groups.filter(number__in={n for each in demands.values() for n in each})
    promise_in = {str(group.number): Promise.from_json(group.promise) for group in groups}
    return {
        contract
        for contract in contracts
        if billed[contract]
        != {promise_in.get(number): kwh for number, kwh in demands.get(contract, {}).items()}
    }


def _touched_contracts(allocation: Allocation, check: AllocationCheck) -> Iterator[int]:
    plans = allocation.holder.plans
    if last_terms_change() > check.terms_change and plans.filter(takes_designations=True).exists():
        terms = ContractTerms.history.filter(
            Exists(allocation.coverages.filter(contract=OuterRef("contract_id"))),
            history_id__gt=check.terms_change,
        )
        yield from terms.order_by().values_list("contract_id", flat=True).iterator()
    if not _has_runs_after(check.billing_run):
        return
    charges = Charge.objects.filter(
        run__gt=check.billing_run,
        plan_year=allocation.year,
        plan__in=list(plans.values_list("pk", flat=True)),
    ).exclude(green_kwh=0)
    # A first slice nearly always settles the question, without the database gathering the rest.
    contracts = charges.values_list("contract", flat=True)
    yield from (first := list(contracts.order_by("run")[:_CONTRACTS_AT_ONCE]))
    if len(first) == _CONTRACTS_AT_ONCE:
        yield from contracts.iterator()


@read_once
def _has_runs_after(run_id: int) -> bool:
    return BillingRun.objects.filter(pk__gt=run_id).exists()


def _unbilled_corrections(year: int) -> QuerySet[ReadingCorrection]:
    unbilled = SiteChange.objects.filter(site=OuterRef("site"), since__lte=OuterRef("last_day"))
    return ReadingCorrection.objects.filter(Exists(unbilled), last_day__gte=date(year, 1, 1))


@read_once
def _has_unbilled_corrections(year: int) -> bool:
    return _unbilled_corrections(year).exists()


def _corrections_await_billing(allocation: Allocation) -> bool:
    if not _has_unbilled_corrections(allocation.year):
        return False
    charged = Charge.objects.filter(
        contract__site=OuterRef("site"),
        contract__plan__holder=allocation.holder,
        plan_year=allocation.year,
        first_day__lte=OuterRef("last_day"),
        last_day__gte=OuterRef("first_day"),
    )
    corrections = _unbilled_corrections(allocation.year).filter(Exists(charged))
    if allocation.is_draft:
        corrections = corrections.filter(made_at__gt=allocation.drafted_at)
    return bool(corrections.exists())


def _credits_could_cover(allocation: Allocation, as_of: date) -> bool:
    if not allocation.shortfall_kwh:
        return False
    free = allocation.holder.lots.filter(
        GreaterThan(UNUSED_KWH, 0), year=None, acquired_on__lte=as_of
    )
    if not free.exists():
        return False
    plans = {
        group.plan_id
        for group in allocation.groups.filter(shortfall_kwh__gt=0)
        if Promise.from_json(group.promise).standing_of(Traits(LotKind.J_CREDIT)) is not None
    }
    return unpaid_shortfalls(allocation).filter(plan__in=plans).exists()
