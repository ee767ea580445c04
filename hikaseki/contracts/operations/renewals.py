"""Recording each new term. A contract runs on without this; only the notice depends on it."""

from collections import defaultdict
from datetime import date

from django.db import transaction
from django.db.models import QuerySet

from hikaseki.contracts.models import Contract, Plan, Renewal
from hikaseki.contracts.queries.entries import last_saved_on
from hikaseki.contracts.rules.renewal import TermCalendar, TermRule
from hikaseki.contracts.rules.timing import news_since
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import ONE_DAY

_CHUNK = 10_000
_NEVER = date.max


def renew_contracts(*, as_of: date) -> int:
    """The sweep. Each contract keeps its next renewal in an index, so none is visited in vain."""
    renewed = 0
    unseen = Contract.objects.filter(renews_on__isnull=True)
    for due in (unseen, Contract.objects.filter(renews_on__lte=as_of)):
        while due.exists():
            renewed += _renew_chunk(due, as_of)
    return renewed


@transaction.atomic
def _renew_chunk(due: QuerySet[Contract], as_of: date) -> int:
    lock(Lock.CONTRACTS)
    plans = Plan.objects.in_bulk()
    renewals, ids_by_next_renewal = [], defaultdict(list)
    columns = ("pk", "plan", "first_day", "last_day", "main_term_last_day", "renews_on")
    rows = list(due.values_list(*columns)[:_CHUNK])
    saved_on = last_saved_on(Contract, [pk for pk, *_rest, renews_on in rows if not renews_on])
    for pk, plan_id, first_day, last_day, main_term_last_day, renews_on in rows:
        plan = plans[plan_id]
        calendar = TermCalendar.of(TermRule(plan.term_rule), first_day, main_term_last_day)
        since = renews_on or news_since(entered_on=saved_on.get(pk), as_of=as_of)
        day = calendar.renewal_after(since - ONE_DAY)
        last_day = last_day or _NEVER
        while day <= min(as_of, last_day):
            end = calendar.renewal_after(day)
            owed = plan.owes_renewal_notice and as_of < end
            renewals.append(
                Renewal(contract_id=pk, first_day=day, last_day=end - ONE_DAY, awaits_notice=owed)
            )
            day = end
        ids_by_next_renewal[day if day <= last_day else _NEVER].append(pk)
    Renewal.objects.bulk_create(renewals, ignore_conflicts=True)
    for day, ids in ids_by_next_renewal.items():
        Contract.objects.filter(pk__in=ids).update(renews_on=day)
    return len(renewals)
