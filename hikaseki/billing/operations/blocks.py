"""Billing one block of sites. A block is one transaction, and any process may take any block."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.db import connection, transaction
from django.db.models import F

from hikaseki.billing.models import BillingRun, Charge, Hold
from hikaseki.billing.operations._deferring import NOTE_COLUMNS, defer_uncleared
from hikaseki.billing.operations._feed import feeding_new_holds
from hikaseki.billing.operations.posting import BillingOrder, hold, lock_ledger, post
from hikaseki.billing.operations.rates import note_fees
from hikaseki.billing.queries._site_ledgers import site_ledgers
from hikaseki.billing.queries.rates import rates_in_use
from hikaseki.billing.rules._causes import Causes
from hikaseki.billing.rules.fees import fee_due_on
from hikaseki.billing.rules.rates import Rates
from hikaseki.billing.rules.review import Reconciliation, SiteLedger
from hikaseki.contracts.models import SiteChange
from hikaseki.contracts.operations.changes import AT_ONCE, FOLLOWS, note_changes_of
from hikaseki.core.bulk import delete_ids
from hikaseki.core.locks import Lock, lock, lock_if_free

BLOCK_SITES = 2000


def due_blocks(*, read_through: date) -> list[int]:
    due = SiteChange.objects.filter(due_on__lte=read_through)
    blocks = due.annotate(block=F("site_id") / BLOCK_SITES).values_list("block", flat=True)
    return sorted(blocks.distinct())


def bill_block(order: BillingOrder, block: int) -> bool:
    """Says whether anything there was still due."""
    with _block_transaction():
        lock(Lock.BILLING_BLOCK, block)
        return _bill_locked_block(order, block)


def help_with_block(order: BillingOrder, *, below: int | None) -> int | None:
    """For a worker: bills the last due block that nobody else has, and returns its number.

    It only ever adds to an open run, so a task that is delivered late does nothing.
    """
    due = SiteChange.objects.filter(due_on__lte=order.read_through).order_by("-site_id")
    with _block_transaction():
        while is_under_way(order):
            left = due if below is None else due.filter(site__lt=below * BLOCK_SITES)
            site_id = left.values_list("site_id", flat=True).first()
            if site_id is None:
                break
            below = site_id // BLOCK_SITES
            if lock_if_free(Lock.BILLING_BLOCK, below):
                _bill_locked_block(order, below)
                return below
    return None


def is_under_way(order: BillingOrder) -> bool:
    return BillingRun.objects.filter(month=order.month.first_day, is_open=True).exists()


@contextmanager
def _block_transaction() -> Iterator[None]:
    """Leaves the wait for the disk to the run's close. A block lost before that is due again."""
    is_own = connection.vendor == "postgresql" and not connection.in_atomic_block
    with transaction.atomic():
        lock_ledger(shared=True)
        if is_own:
            with connection.cursor() as cursor:
                cursor.execute("SET LOCAL synchronous_commit = off")
        yield


def _bill_locked_block(order: BillingOrder, block: int) -> bool:
    # The notes are read first. Whatever is committed later leaves a note that outlives this.
    in_block = SiteChange.objects.filter(
        site__gte=block * BLOCK_SITES, site__lt=(block + 1) * BLOCK_SITES
    ).values_list(*NOTE_COLUMNS)
    notes = list(in_block.exclude(due_on__gt=order.read_through, due_on__lt=FOLLOWS))
    # A site with something new is worked out afresh with whatever was kept back there.
    due_site_ids = {note[1] for note in notes if note[3] < FOLLOWS}
    notes = [note for note in notes if note[1] in due_site_ids]
    if not notes:
        return False
    since_by_site: dict[int, date] = {}
    for _id, site_id, since, _due_on, _change_id, _until in notes:
        if site_id not in since_by_site or since < since_by_site[site_id]:
            since_by_site[site_id] = since
    rates = rates_in_use()
    sites = site_ledgers(since_by_site)
    # A plan that was added after this run began waits for the next.
    plan_ids = {option.plan_id for site in sites for option in site.options}
    if not plan_ids <= rates.plans.keys():
        too_new = {site.site_id for site in sites if not site.is_priced_by(rates)}
        sites = [site for site in sites if site.site_id not in too_new]
        notes = [note for note in notes if note[1] not in too_new]
    found = Reconciliation()
    for site in sites:
        found.add_site(site, rates=rates, read_through=order.read_through)
    causes = defer_uncleared(found, sites, notes, clears_all=not order.leaves_large)

    post(order, Charge.Kind.OPTION, found.postings, causes=causes)
    with feeding_new_holds(found.holds):
        delete_ids(Hold, [hold_id for site in sites for hold_id in site.holds.values()])
        if found.holds:
            hold(Charge.Kind.OPTION, found.holds)
    _note_fees(found, sites, rates, causes)
    delete_ids(SiteChange, [note[0] for note in notes])
    if found.waiting:
        note_changes_of(None, found.waiting)
    return True


def _note_fees(
    found: Reconciliation, sites: list[SiteLedger], rates: Rates, causes: Causes
) -> None:
    fee_plans = {
        key: plan for key, plan in rates.plans.items() if rates.ever(key, "charges_certificate_fee")
    }
    metering_day_of = {
        option.contract_id: site.meter.metering_day
        for site in sites
        for option in site.options
        if option.plan_id in fee_plans
    }
    reviews, fee_causes = set(), {}
    for posting in found.postings:
        if (plan := fee_plans.get(posting.plan_id)) and not plan.unknown_rule:
            due_on = fee_due_on(plan.year_rule, posting.line, metering_day_of[posting.contract_id])
            key = (posting.customer_id, posting.plan_id, posting.line.plan_year)
            reviews.add((*key, AT_ONCE if posting.is_reversal else due_on))
            if ids := causes.get((posting.contract_id, posting.line.first_day)):
                fee_causes[key] = ids
    # A voided contract may carry a fee although its own charges were reversed earlier.
    reviews.update(
        (option.customer_id, option.plan_id, entry.line.plan_year, AT_ONCE)
        for site in sites
        if site.entries
        for option in site.options
        if option.plan_id in fee_plans and not option.has_days
        for entry in site.entries.values()
    )
    note_fees(reviews, fee_causes)
