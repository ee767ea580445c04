"""What a run would post for some sites under given rates, period by period. Nothing is written."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import date
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

from django.db.models import Min

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._readings_put_right import readings_put_right
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.due import billed_through
from hikaseki.billing.queries.fee_accounts import fee_accounts
from hikaseki.billing.rules._corrections import corrected_periods
from hikaseki.billing.rules.fees import Carrier, fee_decided_on
from hikaseki.billing.rules.holds import CannotCharge
from hikaseki.billing.rules.postings import Posting, postings
from hikaseki.billing.rules.pricing import fee_sen
from hikaseki.billing.rules.rates import Rates
from hikaseki.billing.rules.review import Reconciliation, SiteLedger
from hikaseki.contracts.models import SiteChange
from hikaseki.contracts.operations.changes import CLEARED, FOLLOWS

# A plan's id, a plan year and a customer's id.
_FeeKey = tuple[int, int, int]


class Nature(Enum):
    # A late or held reading's first charge.
    ROUTINE = auto()
    # It changes what was billed, but does not count towards a large correction.
    EXEMPT = auto()
    CORRECTION = auto()


class PeriodDifference(NamedTuple):
    """What the lines that are due for one period, or for one year's fee, add up to."""

    site_id: int
    contract_id: int
    customer_id: int
    plan_id: int
    plan_year: int
    first_day: date
    line_count: int
    amount_sen: int
    green_kwh: int
    nature: Nature


def differences_due(since_by_site: Mapping[int, date], rates: Rates) -> set[PeriodDifference]:
    """For the days that runs have reached. A site since `date.max` has only its fees compared."""
    windows = {site_id: since for site_id, since in since_by_site.items() if since < date.max}
    notes = SiteChange.objects.filter(site__in=list(windows))
    new_readings = notes.filter(due_on__gt=CLEARED, due_on__lt=FOLLOWS)
    unbilled_from = dict(new_readings.values_list("site").annotate(Min("since")))
    reread = set(notes.exclude(until=None).values_list("site", flat=True))
    reached = billed_through() or date.min
    sites = [site for site in site_ledgers(windows) if site.is_priced_by(rates)]
    due = {}
    for site in sites:
        run = Reconciliation()
        run.add_site(site, rates=rates, read_through=reached)
        due[site.site_id] = run.postings
    lines_gained: Counter[_FeeKey] = Counter()
    for posting in chain.from_iterable(due.values()):
        key = (posting.plan_id, posting.line.plan_year, posting.customer_id)
        lines_gained[key] += -1 if posting.is_reversal else 1
    found = set(_of_fees(since_by_site.keys(), rates, lines_gained))
    put_right = readings_put_right([site for site in sites if site.site_id in reread], due)
    for site in sites:
        own = due[site.site_id]
        found.update(_corrections(site.site_id, own, put_right.get(site.site_id, ())))
        found.update(_first_charges(site, own, unbilled_from.get(site.site_id, date.max)))
    return found


def _corrections(
    site_id: int, due: list[Posting], put_right: Collection[date] = ()
) -> Iterator[PeriodDifference]:
    for period in corrected_periods(due):
        is_exempt = period.is_migrated or any(
            posting.line.first_day in put_right for posting in period.postings
        )
        yield _summed(site_id, period.postings, Nature.EXEMPT if is_exempt else Nature.CORRECTION)


def _first_charges(
    site: SiteLedger, due: list[Posting], unbilled_from: date
) -> Iterator[PeriodDifference]:
    held = {first_day for _contract, first_day in site.holds}
    replacements = {posting for period in corrected_periods(due) for posting in period.postings}
    for posting in due:
        if posting not in replacements:
            first_day = posting.line.first_day
            was_waiting = first_day in held or first_day >= unbilled_from
            yield _summed(site.site_id, [posting], Nature.ROUTINE if was_waiting else Nature.EXEMPT)


def _summed(site_id: int, due: list[Posting], nature: Nature) -> PeriodDifference:
    lines = [posting.line for posting in due]
    period = (*due[-1][:3], lines[-1].plan_year, lines[-1].first_day)
    sen, kwh = sum(line.amount_sen for line in lines), sum(line.green_kwh for line in lines)
    return PeriodDifference(site_id, *period, len(lines), sen, kwh, nature)


def _of_fees(
    site_ids: Collection[int], rates: Rates, lines_gained: Counter[_FeeKey]
) -> Iterator[PeriodDifference]:
    fees = Charge.objects.filter(
        contract__site__in=list(site_ids), kind=Charge.Kind.CERTIFICATE_FEE
    ).live()
    site_of: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for plan_id, year, customer_id, site_id in fees.values_list(
        "plan", "plan_year", "customer", "contract__site"
    ):
        site_of[plan_id, year][customer_id] = site_id
    for (plan_id, year), sites in site_of.items():
        if rates.plans[plan_id].unknown_rule:
            continue
        for account in fee_accounts(plan_id, year, list(sites), rates):
            if not (account.carrier and account.latest):
                continue
            site_id = sites[account.customer_id]
            chain_key = (account.carrier.contract_id, account.customer_id, plan_id)
            lines = sum(len(member.lines) for member in account.memberships)
            if lines + lines_gained[plan_id, year, account.customer_id] <= 0:
                # It lapses with its year's last charge, and is not judged apart from it.
                yield _summed(site_id, postings(chain_key, account.latest, None), Nature.EXEMPT)
                continue
            # A fee that cannot be priced stands meanwhile.
            with suppress(CannotCharge):
                sen = _fee_due_sen(account.carrier, plan_id, year, rates)
                due = None if sen is None else account.latest.line._replace(amount_sen=sen)
                yield from _corrections(site_id, postings(chain_key, account.latest, due))


def _fee_due_sen(carrier: Carrier, plan_id: int, year: int, rates: Rates) -> int | None:
    plan = rates.rules_on(plan_id, fee_decided_on(rates.plans[plan_id].year_rule, year))
    if not plan.charges_certificate_fee:
        return None
    return fee_sen(
        rates.fee_inputs(plan_id=plan_id, read_on=carrier.read_on, left_early=carrier.left_early)
    )
