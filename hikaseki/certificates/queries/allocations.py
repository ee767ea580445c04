"""Reading allocations: versions, a customer's kWh to its lots, and a lot to its customers."""

from collections import Counter
from dataclasses import dataclass

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum

from hikaseki.certificates.models import Allocation, AllocationLine, Coverage, Lot
from hikaseki.contracts.models import Contract, Holder, Plan


def current_allocation(*, holder: Holder, year: int) -> Allocation | None:
    return Allocation.objects.current().filter(holder=holder, year=year).first()


def latest_allocation(*, holder: Holder, year: int) -> Allocation | None:
    """The draft if there is one, and otherwise the current version."""
    return Allocation.objects.filter(holder=holder, year=year).order_by("-version").first()


def current_coverages(*, year: int | None = None) -> QuerySet[Coverage]:
    """Each contract's totals in the confirmed allocations, to be filtered further."""
    return Coverage.objects.filter(allocation__in=_current_ids(year))


def current_lines(*, year: int | None = None) -> QuerySet[AllocationLine]:
    """The confirmed allocations' lines, each with its lot as it then stood in `source`."""
    return AllocationLine.objects.filter(allocation__in=_current_ids(year)).select_related("source")


def lines_of_lot(*, lot: Lot) -> QuerySet[AllocationLine]:
    """Whom a lot covers now. A J-credit may serve several years."""
    uses = lot.uses.filter(allocation__status=Allocation.Status.CURRENT)
    return AllocationLine.objects.filter(source__in=list(uses.values_list("pk", flat=True)))


def changed_contracts(*, old: Allocation, new: Allocation) -> QuerySet[Contract]:
    """Those whose green kWh, lines or lots' facts differ, or that only one version has."""
    return Contract.objects.filter(
        Q(pk__in=changed_coverages(old=old, new=new).values("contract"))
        | Q(pk__in=changed_coverages(old=new, new=old).values("contract"))
    )


def changed_coverages(*, old: Allocation, new: Allocation) -> QuerySet[Coverage]:
    """The rows of `new` that `old` lacks or has differently."""
    same = Coverage.objects.filter(
        allocation=old, contract=OuterRef("contract"), fingerprint=OuterRef("fingerprint")
    )
    return Coverage.objects.filter(~Exists(same), allocation=new)


@dataclass(frozen=True)
class KindUsed:
    """The kWh that a plan used of one kind of certificate and source type."""

    kind: str
    source_type: str
    kwh: int


@dataclass(frozen=True)
class PlanUse:
    allocation: Allocation
    green_kwh: int
    shortfall_kwh: int
    uses: list[KindUsed]


def certificate_use(*, plan: Plan, year: int) -> PlanUse | None:
    """What covered a plan's year, by kind and source type ("" if untracked), once confirmed."""
    allocation = current_allocation(holder=plan.holder, year=year)
    if allocation is None:
        return None
    totals = allocation.groups.filter(plan=plan).aggregate(
        green=Sum("green_kwh", default=0), short=Sum("shortfall_kwh", default=0)
    )
    uses = (
        allocation.plan_uses.filter(plan=plan)
        .values_list("source__kind", "source__source_type")
        .annotate(total=Sum("kwh"))
    )
    withdrawn: Counter[tuple[str, str]] = Counter()
    undercut = allocation.plan_uses.filter(plan=plan, source__lot__recalled_kwh__gt=0)
    for use in undercut.select_related("source__lot"):
        source = use.source
        withdrawn[source.kind, source.source_type] += use.kwh - source.lot.still_held(use.kwh)
    used = Counter({(kind, source): kwh for kind, source, kwh in uses}) - withdrawn
    return PlanUse(
        allocation,
        totals["green"],
        totals["short"] + withdrawn.total(),
        [KindUsed(*key, kwh) for key, kwh in sorted(used.items())],
    )


def _current_ids(year: int | None) -> list[int]:
    # Listed rather than joined, so that both databases reach rows by (allocation, contract).
    allocations = Allocation.objects.current()
    if year is not None:
        allocations = allocations.filter(year=year)
    return list(allocations.values_list("pk", flat=True))


CertificateUse = KindUsed  # Its released name.
