"""What a run would post for some sites under given rates, period by period. Nothing is written."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from django.db.models import Min

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.due import billed_through
from hikaseki.billing.queries.fee_accounts import FeeAccount, fee_accounts
from hikaseki.billing.rules.fees import fee_decided_on
from hikaseki.billing.rules.holds import CannotCharge
from hikaseki.billing.rules.postings import Posting, postings
from hikaseki.billing.rules.pricing import fee_sen
from hikaseki.billing.rules.rates import Rates
from hikaseki.billing.rules.review import Reconciliation, SiteLedger
from hikaseki.contracts.models import SiteChange
from hikaseki.contracts.operations.changes import AT_ONCE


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
    # A late or held reading's first charge, which corrects nothing.
    is_routine: bool


def differences_due(since_by_site: Mapping[int, date], rates: Rates) -> set[PeriodDifference]:
    """For the days that runs have reached. A site since `date.max` has only its fees compared."""
    found = set(_of_fees(since_by_site.keys(), rates))
    windows = {site_id: since for site_id, since in since_by_site.items() if since < date.max}
    notes = SiteChange.objects.filter(site__in=list(windows), due_on__gt=AT_ONCE)
    unbilled_from = dict(notes.values_list("site").annotate(Min("since")))
    reached = billed_through() or date.min
    for site in site_ledgers(windows):
        if site.is_priced_by(rates):
            due = Reconciliation()
            due.add_site(site, rates=rates, read_through=reached)
            routine = _routine_days(site, due.postings, unbilled_from.get(site.site_id, date.max))
            found.update(_summed(site.site_id, due.postings, routine))
    return found


def _routine_days(site: SiteLedger, due: list[Posting], unbilled_from: date) -> set[date]:
    """The first days of the periods that have only been waiting for their first charge."""
    held = {first_day for _contract, first_day in site.holds}
    reversed_lines = [posting.line for posting in due if posting.is_reversal]
    return {
        line.first_day
        for line in (posting.line for posting in due if not posting.sequence)
        if (line.first_day in held or line.first_day >= unbilled_from)
        and not any(
            old.first_day <= line.last_day and line.first_day <= old.last_day
            for old in reversed_lines
        )
    }


def _summed(
    site_id: int, due: list[Posting], routine: Collection[date] = ()
) -> Iterator[PeriodDifference]:
    by_period = defaultdict(list)
    for posting in due:
        by_period[*posting[:3], posting.line.plan_year, posting.line.first_day].append(posting.line)
    for period, lines in by_period.items():
        sen, kwh = sum(line.amount_sen for line in lines), sum(line.green_kwh for line in lines)
        yield PeriodDifference(site_id, *period, len(lines), sen, kwh, period[-1] in routine)


def _of_fees(site_ids: Collection[int], rates: Rates) -> Iterator[PeriodDifference]:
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
            # A fee that cannot be priced stands meanwhile.
            with suppress(CannotCharge):
                due = _fee_postings(account, plan_id, year, rates)
                yield from _summed(sites[account.customer_id], due)


def _fee_postings(account: FeeAccount, plan_id: int, year: int, rates: Rates) -> list[Posting]:
    if not (account.carrier and account.latest):
        return []
    carrier, due = account.carrier, None
    plan = rates.rules_on(plan_id, fee_decided_on(rates.plans[plan_id].year_rule, year))
    if plan.charges_certificate_fee and account.was_supplied:
        inputs = rates.fee_inputs(
            plan_id=plan_id, read_on=carrier.read_on, left_early=carrier.left_early
        )
        due = account.latest.line._replace(amount_sen=fee_sen(inputs))
    return postings((carrier.contract_id, account.customer_id, plan_id), account.latest, due)
