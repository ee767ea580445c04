"""What other plan-wide rates would do to the charges that stand, by the real calculation."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Count, Exists, OuterRef

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.large_corrections import is_large
from hikaseki.billing.rules._corrections import CorrectionSize, corrected_periods
from hikaseki.billing.rules.fees import fee_decided_on
from hikaseki.billing.rules.holds import CannotCharge
from hikaseki.billing.rules.pricing import fee_sen
from hikaseki.billing.rules.rates import Rate, Rates, rate_changes
from hikaseki.billing.rules.review import Reconciliation, SiteLedger
from hikaseki.contracts.models import Contract
from hikaseki.core.bulk import chunked

SITES_AT_ONCE = 1000
# Once a change is known to be large, routine billing is not kept waiting for its exact size.
MOST_CHUNKS_WHEN_LARGE = 10


class RateEffect(NamedTuple):
    size: CorrectionSize
    # It is large, and more sites were left unmeasured.
    is_partial: bool


def rate_effect(old: list[Rate], new: list[Rate]) -> RateEffect:
    changes, before, after = rate_changes(old, new), Rates(old), Rates(new)
    size = CorrectionSize.of(_fee_differences(changes.fee_plans, after))
    since = min(changes.readings_since.values(), default=date.max)
    billed = Charge.objects.filter(contract=OuterRef("pk"), last_day__gte=since)
    contracts = Contract.objects.filter(Exists(billed), plan__in=changes.readings_since)
    site_ids = contracts.order_by("site_id").values_list("site_id", flat=True).distinct()
    for done, chunk in enumerate(chunked(site_ids.iterator(), SITES_AT_ONCE)):
        if done >= MOST_CHUNKS_WHEN_LARGE and is_large(size):
            return RateEffect(size, True)
        for site in site_ledgers(dict.fromkeys(chunk, since)):
            if site.is_priced_by(before) and site.is_priced_by(after):
                size += CorrectionSize.of(_differences(site, before, after))
    return RateEffect(size, False)


def _differences(site: SiteLedger, before: Rates, after: Rates) -> Iterator[int]:
    """Leaves out what would be corrected anyway, on account of other changes."""
    due = _corrections(site, after)
    anyway = _corrections(site, before) if due else {}
    for key, (sen, lines) in due.items():
        sen_anyway, lines_anyway = anyway.get(key, (0, None))
        if lines != lines_anyway:
            yield sen - sen_anyway


def _corrections(site: SiteLedger, rates: Rates) -> dict[tuple[int, date], tuple[int, object]]:
    """By contract id and cycle, the difference and the figures that would be posted."""
    found = Reconciliation()
    found.add_site(site, rates=rates, read_through=date.max)
    return {
        (period.contract_id, period.cycle): (
            period.difference_sen,
            [posting.line[:-1] for posting in period.postings],
        )
        for period in corrected_periods(found.postings)
        if not period.is_migrated
    }


def _fee_differences(plan_ids: set[int], rates: Rates) -> Iterator[int]:
    fees = Charge.objects.filter(kind=Charge.Kind.CERTIFICATE_FEE, plan__in=plan_ids).live()
    alike = fees.values_list("plan", "plan_year", "read_on", "amount_sen").annotate(Count("pk"))
    for plan_id, year, read_on, billed_sen, count in alike:
        plan, due_sen = rates.plans[plan_id], 0
        if plan.unknown_rule:
            continue
        if rates.rules_on(plan_id, fee_decided_on(plan.year_rule, year)).charges_certificate_fee:
            try:
                due_sen = fee_sen(
                    rates.fee_inputs(plan_id=plan_id, read_on=read_on, left_early=False)
                )
            except CannotCharge:
                continue
        if due_sen != billed_sen:
            yield from [due_sen - billed_sen] * count
