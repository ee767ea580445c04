"""Billing the balance-certificate fee: once for a customer, plan and year."""

from django.db import transaction
from django.db.models import Exists, OuterRef

from hikaseki.billing.models import Charge, FeeReview, Hold
from hikaseki.billing.operations._feed import feeding_new_holds
from hikaseki.billing.operations.posting import BillingOrder, hold, lock_ledger, post
from hikaseki.billing.operations.rates import note_fees
from hikaseki.billing.queries.fee_accounts import FeeAccount, fee_accounts
from hikaseki.billing.queries.rates import rates_in_use
from hikaseki.billing.rules.fees import Carrier, carrier_of, fee_decided_on, first_year_end
from hikaseki.billing.rules.holds import CannotCharge
from hikaseki.billing.rules.inputs import as_migrated
from hikaseki.billing.rules.lines import HeldLine, Line
from hikaseki.billing.rules.postings import ChainEnd, Posting, postings
from hikaseki.billing.rules.pricing import fee_sen
from hikaseki.contracts.models import Contract, SiteChange
from hikaseki.contracts.operations.changes import FOLLOWS
from hikaseki.core.bulk import chunked, delete_ids

_CHUNK_CUSTOMERS = 500


def bill_fees(order: BillingOrder) -> None:
    due = FeeReview.objects.filter(due_on__lte=order.read_through)
    for plan_id, plan_year in sorted(due.values_list("plan_id", "plan_year").distinct()):
        owed = due.filter(plan=plan_id, plan_year=plan_year)
        customer_ids = sorted(owed.values_list("customer_id", flat=True).distinct())
        for chunk in chunked(customer_ids, _CHUNK_CUSTOMERS):
            _bill_chunk(order, plan_id, plan_year, chunk)


@transaction.atomic
def _bill_chunk(order: BillingOrder, plan_id: int, plan_year: int, customer_ids: list[int]) -> None:
    lock_ledger()
    rates = rates_in_use()
    plan = rates.plans[plan_id]
    if plan.unknown_rule:
        # Its readings are held, and its fees stay noted until the plan is mended.
        return
    plan = rates.rules_on(plan_id, fee_decided_on(plan.year_rule, plan_year))
    entries: list[Posting] = []
    held_lines = []
    waiting = set()
    reviews = FeeReview.objects.filter(plan=plan_id, plan_year=plan_year, customer__in=customer_ids)
    causes = {pk: ids for pk, ids in reviews.values_list("customer", "cause_ids") if ids}
    undecided = SiteChange.objects.filter(site=OuterRef("site"), due_on__gte=FOLLOWS)
    voided = Contract.objects.filter(Exists(undecided), customer__in=customer_ids, is_void=True)
    not_yet_void = set(voided.values_list("pk", flat=True))
    for account in fee_accounts(plan_id, plan_year, customer_ids, rates):
        if account.carrier and account.carrier.contract_id in not_yet_void:
            # Its voiding waits for an approver, and the fee with it.
            waiting.add((account.customer_id, plan_id, plan_year, account.carrier.read_on))
            continue
        entries += _taken_off_voided_contract(account, plan_id)
        if not (plan.charges_certificate_fee and account.was_supplied):
            entries += _postings(account, plan_id, None, None)
            continue
        carrier = account.carrier or carrier_of(
            account.memberships,
            rule=plan.year_rule,
            plan_year=plan_year,
            read_through=order.read_through,
        )
        key = (account.customer_id, plan_id, plan_year)
        if carrier is None:
            waiting.add((*key, first_year_end(account.memberships, plan.year_rule, plan_year)))
            continue
        try:
            inputs = rates.fee_inputs(
                plan_id=plan_id, read_on=carrier.read_on, left_early=carrier.left_early
            )
        except CannotCharge as held:
            days = (carrier.first_day, carrier.last_day)
            line = HeldLine(*days, plan_year, held.reason.value, held.needed_for)
            held_lines.append((carrier.contract_id, line))
            waiting.add((*key, carrier.read_on))
            continue
        days_and_year = (carrier.first_day, carrier.last_day, carrier.cycle, plan_year)
        due = Line(*days_and_year, carrier.read_on, 0, 0, 0, 0, fee_sen(inputs), inputs.to_json())
        if rates.is_migrated(plan_id, carrier.read_on):
            due = due._replace(inputs=as_migrated(due.inputs))
        entries += _postings(account, plan_id, carrier, due)

    fee = Charge.Kind.CERTIFICATE_FEE
    corrected = [each for each in entries if each.sequence and each.customer_id in causes]
    by_chain = {(e.contract_id, e.line.first_day): causes[e.customer_id] for e in corrected}
    post(order, fee, entries, causes=by_chain)
    old_holds = Hold.objects.filter(
        kind=fee, plan_year=plan_year, contract__plan=plan_id, contract__customer__in=customer_ids
    )
    with feeding_new_holds(held_lines):
        delete_ids(Hold, list(old_holds.values_list("id", flat=True)))
        hold(fee, held_lines)
    reviews.delete()
    note_fees(waiting)


def _taken_off_voided_contract(account: FeeAccount, plan_id: int) -> list[Posting]:
    """Reverses a fee that stands on one, and leaves the account free to bill it on another."""
    real = {member.contract_id for member in account.memberships}
    if account.carrier is None or account.carrier.contract_id in real:
        return []
    [reversal] = _postings(account, plan_id, None, None)
    # The reversal has no id yet. `post` links a charge to the reversal just before it.
    account.carrier, account.latest = None, ChainEnd(0, reversal.sequence, reversal.line)
    return [reversal]


def _postings(
    account: FeeAccount, plan_id: int, carrier: Carrier | None, due: Line | None
) -> list[Posting]:
    carrier = carrier or account.carrier
    if carrier is None:
        return []
    return postings((carrier.contract_id, account.customer_id, plan_id), account.latest, due)
