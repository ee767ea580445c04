"""Balancing every lot, and checking every confirmed allocation against its own records."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial

from django.db.models import Case, Count, F, Max, Sum, Value, When
from django.utils.translation import gettext as _

from hikaseki.billing.models import BillingRun, Charge
from hikaseki.certificates._sealed import ALLOCATION_PARTS, ALLOCATIONS
from hikaseki.certificates.models import (
    AllocatedLot,
    Allocation,
    AllocationCheck,
    BilledVolume,
    Coverage,
    Facility,
    Lot,
    Withdrawal,
)
from hikaseki.certificates.queries.demand import CHUNK
from hikaseki.certificates.queries.stock import LotFacts
from hikaseki.certificates.rules.ledger import COVERED_FIELDS, Line, fingerprint
from hikaseki.certificates.rules.promises import TIER_OF, Promise
from hikaseki.certificates.rules.vocabulary import Tier
from hikaseki.contracts.models import Contract
from hikaseki.core._audit import IdRange, Piece, history_pieces, in_ranges, mismatches_in

_NONE_IN_ANY_TIER: dict[str, int] = dict.fromkeys(Tier, 0)


def allocation_mismatches() -> Iterator[str]:
    return mismatches_in(_allocation_pieces())


def _allocation_pieces() -> Iterator[Piece]:
    yield from in_ranges(_lot_mismatches, Lot.objects.all())
    yield _status_mismatches
    for allocation in Allocation.objects.confirmed().select_related("holder").order_by("pk"):
        by_contract = partial(_contract_mismatches, allocation)
        pieces: list[Piece] = [
            partial(_total_mismatches, allocation),
            partial(_source_mismatches, allocation),
            *in_ranges(by_contract, allocation.coverages.all(), by="contract"),
        ]
        for piece in pieces:
            yield partial(_named_for, allocation, piece)
    last_summed = BilledVolume.objects.aggregate(last=Max("run", default=0))["last"]
    for run in BillingRun.objects.filter(pk__lte=last_summed, is_open=False).order_by("pk"):
        yield partial(_volume_mismatches, run)
    for sealed in (ALLOCATIONS, *ALLOCATION_PARTS):
        yield from sealed.pieces()
    yield from history_pieces(Lot, Withdrawal, Facility)


def _named_for(allocation: Allocation, piece: Piece) -> Iterator[str]:
    return (f"{allocation}: {problem}" for problem in piece())


def _status_mismatches() -> Iterator[str]:
    status = Case(
        When(confirmed_on=None, then=Value(Allocation.Status.DRAFT)),
        When(next__confirmed_on=None, then=Value(Allocation.Status.CURRENT)),
        default=Value(Allocation.Status.SUPERSEDED),
    )
    for allocation in Allocation.objects.alias(due=status).exclude(status=F("due")):
        yield f"{allocation}: {_('Its status does not fit its confirmation and later versions.')}"


def _volume_mismatches(run: BillingRun) -> Iterator[str]:
    summed = run.charges.values_list("plan", "plan_year").annotate(
        Sum("green_kwh"), Sum("amount_sen")
    )
    kept = BilledVolume.objects.filter(run=run)
    if set(summed) != set(kept.values_list("plan", "plan_year", "green_kwh", "amount_sen")):
        yield _("The position's totals for billing run %(run)s are not those of its lines.") % {
            "run": run
        }


def _lot_mismatches(ids: IdRange) -> Iterator[str]:
    used: Counter[int] = Counter()
    current = AllocatedLot.objects.filter(
        ids.of("lot"), allocation__status=Allocation.Status.CURRENT
    )
    uses = current.values_list(
        *("lot", "lot__number", "kwh", "kind", "allocation__holder", "allocation__year"),
        *("lot__kind", "lot__holder", "lot__year"),
    )
    for lot, number, kwh, kind, holder, year, *now in uses.iterator(CHUNK):
        used[lot] += kwh
        if now not in ([kind, holder, year], [kind, holder, None]):
            yield _("Lot %(lot)s no longer has the kind, holder or year that was allocated.") % {
                "lot": number
            }
    withdrawals = dict(
        Withdrawal.objects.filter(ids.of("lot")).values_list("lot").annotate(Sum("kwh"))
    )
    lots = (
        Lot.objects.filter(ids.of())
        .order_by("number")
        .values_list("pk", "number", "kwh", "allocated_kwh", "withdrawn_kwh", "recalled_kwh")
    )
    for lot, number, received, allocated, withdrawn, recalled in lots.iterator(CHUNK):
        if withdrawn != withdrawals.get(lot, 0):
            yield _("Lot %(lot)s: its withdrawn kWh are not the sum of its withdrawals.") % {
                "lot": number
            }
        if used[lot] != allocated + recalled or allocated != min(used[lot], received - withdrawn):
            yield _(
                "Lot %(lot)s does not balance: received %(received)s, recorded as allocated "
                "%(allocated)s, used by allocations %(used)s."
            ) % {"lot": number, "received": received, "allocated": allocated, "used": used[lot]}


def _total_mismatches(allocation: Allocation) -> Iterator[str]:
    stated = {f"sum_{field}": getattr(allocation, field) for field in COVERED_FIELDS}
    sums = {f"sum_{field}": Sum(field, default=0) for field in COVERED_FIELDS}
    contracts = allocation.coverages.aggregate(count=Count("pk"), **sums)
    if contracts != {"count": allocation.contract_count, **stated}:
        yield _("Its totals are not the sum of its contracts'.")
    if allocation.groups.aggregate(**sums) != stated:
        yield _("Its totals are not the sum of its groups'.")
    if allocation.lines.aggregate(total=Sum("kwh", default=0))["total"] != allocation.covered_kwh:
        yield _("Its totals are not the sum of its lines.")
    by_group: Counter[tuple[int, str]] = Counter()
    for plan, demand in allocation.coverages.values_list("plan", "demand").iterator(CHUNK):
        for number, kwh in demand.items():
            by_group[plan, number] += kwh
    groups = allocation.groups.values_list("plan", "number", "green_kwh")
    if by_group != Counter({(plan, str(number)): kwh for plan, number, kwh in groups}):
        yield _("Its groups' green kWh are not the sum of their contracts'.")


def _source_mismatches(allocation: Allocation) -> Iterator[str]:
    in_lines = dict(allocation.lines.values_list("source").annotate(total=Sum("kwh")))
    in_plans = dict(allocation.plan_uses.values_list("source").annotate(total=Sum("kwh")))
    for source, number, kwh in allocation.lots.values_list("pk", "number", "kwh"):
        if not kwh == in_lines.get(source) == in_plans.get(source):
            yield _("The lines of lot %(lot)s do not add up to its use.") % {"lot": number}


def _contract_mismatches(allocation: Allocation, ids: IdRange) -> Iterator[str]:
    in_range = allocation.lines.filter(ids.of("contract"))
    sources = allocation.lots.filter(pk__in=in_range.values("source"))
    facts = {pk: LotFacts(*row) for pk, *row in sources.values_list("pk", *LotFacts._fields)}
    texts = defaultdict(str, {pk: each.as_told for pk, each in facts.items()})
    traits = {pk: each.traits for pk, each in facts.items()}
    promises = {
        str(each.number): Promise.from_json(each.promise) for each in allocation.groups.all()
    }
    checks = AllocationCheck.objects.filter(allocation=allocation)
    through_run = checks.values_list("billing_run", flat=True).first() or 0

    def is_rightly_tiered(line: Line, coverage: Coverage) -> bool:
        return line[0] in traits and any(
            (standing := promises[group].standing_of(traits[line[0]])) is not None
            and TIER_OF[standing] == line[1]
            for group in coverage.demand
            if group in promises
        )

    lines_by_contract = defaultdict(list)
    for row in in_range.values_list("contract", "source", "tier", "kwh", "named_kwh"):
        lines_by_contract[row[0]].append(row[1:])
    coverages = allocation.coverages.filter(ids.of("contract")).order_by("contract_id")
    covered = coverages.values("contract")
    charges = Charge.objects.filter(
        ids.of("contract"), contract__in=covered, plan_year=allocation.year, run__lte=through_run
    )
    billed = dict(charges.values_list("contract").annotate(total=Sum("green_kwh")))
    contracts = Contract.objects.filter(pk__in=covered)
    owners = {row[0]: row[1:] for row in contracts.values_list("pk", "number", "customer", "plan")}
    for coverage in coverages:
        lines = lines_by_contract[coverage.contract_id]
        number, *owner = owners.get(coverage.contract_id, (f"#{coverage.contract_id}",))
        if billed.get(coverage.contract_id) != coverage.green_kwh:
            message = _("Contract %(contract)s: its green kWh are not those of its charges.")
        elif owner != [coverage.customer_id, coverage.plan_id]:
            message = _("Contract %(contract)s: it is covered under another customer or plan.")
        elif not _adds_up(coverage, lines) or coverage.fingerprint != fingerprint(
            coverage.green_kwh, lines, texts
        ):
            message = _("Contract %(contract)s: its lines are not those that were confirmed.")
        elif not all(is_rightly_tiered(line, coverage) for line in lines):
            message = _("Contract %(contract)s: a lot is not in the tier that its line says.")
        else:
            continue
        yield message % {"contract": number}


def _adds_up(coverage: Coverage, lines: list[Line]) -> bool:
    in_tier = _NONE_IN_ANY_TIER.copy()
    for _source, tier, kwh, _named in lines:
        if tier in in_tier:
            in_tier[tier] += kwh
    return (*in_tier.values(), sum(line[3] for line in lines)) == (
        coverage.promised_kwh,
        coverage.substitute_kwh,
        coverage.last_resort_kwh,
        coverage.named_kwh,
    )
