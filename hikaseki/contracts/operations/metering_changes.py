"""Changing a site's metering day or voltage from a day, which leaves earlier readings alone."""

from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.contracts import validation
from hikaseki.contracts.choices import RequestKind
from hikaseki.contracts.models import ContractRequest, MeteringChange, Site
from hikaseki.contracts.operations.changes import note_change
from hikaseki.contracts.operations.requests import save_requests
from hikaseki.contracts.queries.requests import date_problem, quote_request
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core import clock
from hikaseki.core._journal import one_change
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import Period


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
    since = min(change.starts_on, (stored or change).starts_on)
    _fit_contracts(_adopt_changes(change.site_id, since), since, user)


@one_change
def delete_metering_change(*, change: MeteringChange, user: User | None = None) -> None:
    lock(Lock.CONTRACTS)
    change.delete()
    _fit_contracts(_adopt_changes(change.site_id, change.starts_on), change.starts_on, user)


def _fit_contracts(site: Site, since: date, user: User | None) -> None:
    """Refuses a voltage that a contract's plan bars, and lets requests follow the metering day."""
    if problem := _voltage_problem(site, since):
        raise ValidationError({"voltage": problem})
    _requote_requests(site, since, user)


def _adopt_changes(site_id: int, since: date) -> Site:
    """Copies a site's changes to its own row, where everything reads them, and tells billing."""
    sites = Site.objects.filter(pk=site_id)
    sites.update(later_changes=MeteringChange.as_text(MeteringChange.objects.filter(site=site_id)))
    note_change(site_id=site_id, since=since)
    return sites.get()


def _voltage_problem(site: Site, since: date) -> str:
    for contract in site.contracts.select_related("plan"):
        days = contract.period.overlap(Period(since, date.max))
        bars = days and validation.eligibility_problems(
            plan=contract.plan, site=site, main_plan=contract.main_plan, days=days
        )
        if bars and "voltage" in bars:
            advice = _("End contract %(number)s first.") % {"number": contract.number}
            return f"{bars['voltage']} {advice}"
    return ""


def _requote_requests(site: Site, since: date, user: User | None) -> None:
    """Moves unanswered requests to the site's real metering dates. An agreed date stays."""
    unanswered = ContractRequest.objects.filter(
        contract__site=site, status=RequestStatus.UNANSWERED, agreed_reason="", offer=None
    ).exclude(kind=RequestKind.NON_RENEWAL)
    for request in unanswered.select_related("contract__site", "contract__plan"):
        contract, old = request.contract, request.effective_on
        new = quote_request(
            contract=contract,
            kind=request.kind,
            requested_on=request.requested_on,
            requested_by=request.requested_by,
            wished_on=request.wished_on,
        ).effective_on
        followed = site.contracts.filter(first_day__gt=contract.first_day, first_day__lt=new)
        if new != old and max(new, old) >= since and not followed.exists():
            save_requests([request], user, amended_on=max(clock.today(), request.received_on))
