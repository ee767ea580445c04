"""Balancing every lot, and checking every confirmed allocation against its own records."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from django.db.models import Count, Sum
from django.utils.translation import gettext as _

from hikaseki.billing.models import Charge
from hikaseki.certificates.models import (
    AllocatedLot,
    Allocation,
    AllocationCheck,
    Coverage,
    Lot,
    Withdrawal,
)
from hikaseki.certificates.queries.demand import CHUNK
from hikaseki.certificates.queries.stock import LotFacts
from hikaseki.certificates.rules.ledger import COVERED_FIELDS, Line, fingerprint
from hikaseki.certificates.rules.promises import TIER_OF, Promise
from hikaseki.certificates.rules.vocabulary import Tier
from hikaseki.core.bulk import chunked


def allocation_mismatches() -> Iterator[str]:
    yield from _lot_mismatches()
    for allocation in Allocation.objects.confirmed().select_related("holder").order_by("pk"):
        for check in (_total_mismatches, _source_mismatches, _contract_mismatches):
            yield from (f"{allocation}: {problem}" for problem in check(allocation))


def _lot_mismatches() -> Iterator[str]:
    used: Counter[int] = Counter()
    uses = AllocatedLot.objects.filter(allocation__status=Allocation.Status.CURRENT).values_list(
        *("lot", "lot__number", "kwh", "kind", "allocation__holder", "allocation__year"),
        *("lot__kind", "lot__holder", "lot__year"),
    )
    for lot, number, kwh, kind, holder, year, *now in uses.iterator(CHUNK):
        used[lot] += kwh
        if now not in ([kind, holder, year], [kind, holder, None]):
            yield _("Lot %(lot)s no longer has the kind, holder or year that was allocated.") % {
                "lot": number
            }
    withdrawals = dict(Withdrawal.objects.values_list("lot").annotate(Sum("kwh")))
    lots = Lot.objects.order_by("number").values_list(
        "pk", "number", "kwh", "allocated_kwh", "withdrawn_kwh"
    )
    recalled = dict(Lot.objects.filter(recalled_kwh__gt=0).values_list("pk", "recalled_kwh"))
    for lot, number, received, allocated, withdrawn in lots.iterator(CHUNK):
        if withdrawn != withdrawals.get(lot, 0):
            yield _("Lot %(lot)s: its withdrawn kWh are not the sum of its withdrawals.") % {
                "lot": number
            }
        if used[lot] != allocated + recalled.get(lot, 0) or allocated != min(
            used[lot], received - withdrawn
        ):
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


def _source_mismatches(allocation: Allocation) -> Iterator[str]:
    in_lines = dict(allocation.lines.values_list("source").annotate(total=Sum("kwh")))
    in_plans = dict(allocation.plan_uses.values_list("source").annotate(total=Sum("kwh")))
    for source, number, kwh in allocation.lots.values_list("pk", "number", "kwh"):
        if not kwh == in_lines.get(source) == in_plans.get(source):
            yield _("The lines of lot %(lot)s do not add up to its use.") % {"lot": number}


def _contract_mismatches(allocation: Allocation) -> Iterator[str]:
    facts = {
        pk: LotFacts(*row) for pk, *row in allocation.lots.values_list("pk", *LotFacts._fields)
    }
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

    for chunk in chunked(allocation.coverages.order_by("contract_id").iterator(CHUNK), CHUNK):
        ids = [coverage.contract_id for coverage in chunk]
        lines_by_contract = defaultdict(list)
        for row in allocation.lines.filter(contract__in=ids).values_list(
            "contract", "source", "tier", "kwh", "named_kwh"
        ):
            lines_by_contract[row[0]].append(row[1:])
        charges = Charge.objects.filter(
            contract__in=ids, plan_year=allocation.year, run__lte=through_run
        )
        billed = dict(charges.values_list("contract").annotate(total=Sum("green_kwh")))
        for coverage in chunk:
            lines = lines_by_contract[coverage.contract_id]
            if billed.get(coverage.contract_id) != coverage.green_kwh:
                message = _("Contract %(contract)s: its green kWh are not those of its charges.")
            elif not _adds_up(coverage, lines) or coverage.fingerprint != fingerprint(
                coverage.green_kwh, lines, texts
            ):
                message = _("Contract %(contract)s: its lines are not those that were confirmed.")
            elif not all(is_rightly_tiered(line, coverage) for line in lines):
                message = _("Contract %(contract)s: a lot is not in the tier that its line says.")
            else:
                continue
            yield message % {"contract": coverage.contract}


def _adds_up(coverage: Coverage, lines: list[Line]) -> bool:
    in_tier = dict.fromkeys(Tier, 0)
    for _source, tier, kwh, _named in lines:
        if tier in in_tier:
            in_tier[Tier(tier)] += kwh
    return (*in_tier.values(), sum(line[3] for line in lines)) == (
        coverage.promised_kwh,
        coverage.substitute_kwh,
        coverage.last_resort_kwh,
        coverage.named_kwh,
    )
