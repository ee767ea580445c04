"""Changing a site's metering day or voltage from a day, which leaves earlier readings alone."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import Contract, ContractRequest, MeteringChange, Plan, Site
from hikaseki.contracts.operations.changes import AT_ONCE, note_changes
from hikaseki.contracts.operations.requests import save_requests
from hikaseki.contracts.queries.requests import date_problem, quote_request
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core import clock
from hikaseki.core._journal import one_change
from hikaseki.core.bulk import chunked
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import Period

_CHUNK_SITES = 2_000


@one_change
def change_site_from(
    *,
    site: Site,
    starts_on: date,
    metering_day: int | None = None,
    voltage: str = "",
    user: User | None = None,
) -> MeteringChange | None:
    """Records whichever of the two is new on that day. Returns None if neither is."""
    lock(Lock.CONTRACTS)
    site.refresh_from_db()
    known = site.metering_changes.filter(starts_on=starts_on).first()
    change = known or MeteringChange(site=site, starts_on=starts_on)
    before = change.new_values
    if metering_day not in (None, site.metering_days.on(starts_on)):
        change.metering_day = metering_day
    if voltage and voltage != site.voltages.on(starts_on):
        change.voltage = voltage
    if change.new_values == before:
        return None
    save_metering_change(change=change, user=user)
    site.refresh_from_db()
    return change


@one_change
def save_metering_change(*, change: MeteringChange, user: User | None = None) -> None:
    """Adds a change, or corrects one. Days billed since are corrected by the next run."""
    lock(Lock.CONTRACTS)
    change.full_clean()
    if problem := date_problem(change.starts_on):
        raise ValidationError({"starts_on": problem})
    stored = MeteringChange.objects.filter(pk=change.pk).first() if change.pk else None
    if stored and stored.site_id != change.site_id:
        raise ValidationError({"site": _("A change cannot move to another site. Delete it.")})
    change.save()
    _settle(change.site_id, min(change.starts_on, (stored or change).starts_on), user)


@one_change
def delete_metering_change(*, change: MeteringChange, user: User | None = None) -> None:
    lock(Lock.CONTRACTS)
    change.delete()
    _settle(change.site_id, change.starts_on, user)


def _settle(site_id: int, since: date, user: User | None) -> None:
    _adopt_changes({site_id: since})
    if problems := _fit_contracts({site_id: since}, user):
        raise ValidationError({"voltage": problems[site_id]})


def _adopt_changes(since: Mapping[int, date]) -> None:
    """Copies sites' changes to their own rows, where everything reads them, and tells billing."""
    changes, alike = defaultdict(list), defaultdict(list)
    for change in MeteringChange.objects.filter(site__in=since):
        changes[change.site_id].append(change)
    for site_id in since:
        alike[MeteringChange.as_text(changes[site_id])].append(site_id)
    for text, ids in alike.items():
        Site.objects.filter(pk__in=ids).update(later_changes=text)
    note_changes((site_id, day, AT_ONCE) for site_id, day in since.items())


def _fit_contracts(since: Mapping[int, date], user: User | None) -> dict[int, str]:
    """Lets requests follow the metering day. Returns by site why a plan bars its new voltage."""
    plans = {plan.pk: (plan, validation.eligibility_of(plan)) for plan in Plan.objects.all()}
    problems = {}
    for ids in chunked(since, _CHUNK_SITES):
        _requote_requests({site_id: since[site_id] for site_id in ids}, user)
        for contract in Contract.objects.filter(site__in=ids).select_related("site"):
            plan, eligibility = plans[contract.plan_id]
            days = contract.period.overlap(Period(since[contract.site_id], date.max))
            bars = validation.eligibility_problems(
                plan=plan,
                eligibility=eligibility,
                site=contract.site,
                main_plan=contract.main_plan,
                days=days,
            )
            if days and "voltage" in bars:
                advice = _("End contract %(number)s first.") % {"number": contract.number}
                problems[contract.site_id] = f"{bars['voltage']} {advice}"
    return problems


def _requote_requests(since: Mapping[int, date], user: User | None) -> None:
    """Moves unanswered requests to their sites' real metering dates. An agreed date stays."""
    unanswered = ContractRequest.objects.filter(
        contract__site__in=since, status=RequestStatus.UNANSWERED, agreed_reason="", offer=None
    ).exclude(kind=RequestKind.NON_RENEWAL)
    for request in unanswered.select_related("contract__site", "contract__plan"):
        contract, old = request.contract, request.effective_on
        new = quote_request(
            contract=contract,
            kind=request.kind,
            requested_on=request.requested_on,
            requested_by=request.requested_by,
            wished_on=request.wished_on,
            offers=(),
        ).effective_on
        if new == old or max(new, old) < since[contract.site_id]:
            continue
        # It never moves into the days of the site's next contract.
        later = contract.site.contracts.filter(first_day__gt=contract.first_day, first_day__lt=new)
        if not later.exists():
            save_requests([request], user, amended_on=max(clock.today(), request.received_on))
