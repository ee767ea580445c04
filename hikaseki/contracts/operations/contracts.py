"""Writing one contract, its terms or its site. Each raises ValidationError and saves nothing."""

from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.contracts import _checks, _site_names, validation
from hikaseki.contracts.apps import ContractsConfig
from hikaseki.contracts.models import Contract, ContractTerms, Site
from hikaseki.contracts.models.contracts import RENEWAL_FIELDS
from hikaseki.contracts.operations._feed import feed_last_days
from hikaseki.contracts.operations.changes import SINCE_EVER, note_change
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.core import clock
from hikaseki.core._journal import name_change, one_change
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import ONE_DAY


@one_change
def create_contract(*, contract: Contract, terms: ContractTerms) -> Contract:
    save_contract(contract=contract)
    terms.contract = contract
    terms.starts_on = contract.first_day
    save_terms(terms=terms)
    return contract


@one_change
def save_contract(*, contract: Contract) -> None:
    lock(Lock.CONTRACTS)
    contract.full_clean()
    stored = Contract.objects.filter(pk=contract.pk).first() if contract.pk else None
    if stored and stored.is_void:
        raise ValidationError(validation.void_problem(stored))
    contract.is_void = False
    if problems := contract_problems(contract=contract, stored=stored):
        raise ValidationError(problems)
    if stored:
        contract.end_cause, contract.entered_last_day = stored.end_cause, stored.entered_last_day
        same_terms = all(getattr(stored, f) == getattr(contract, f) for f in RENEWAL_FIELDS)
        contract.renews_on = stored.renews_on if same_terms else None
    _save_with_site_name(contract, stored)
    if stored and stored.last_day != contract.last_day:
        feed_last_days([contract])
    if stored and stored.site_id != contract.site_id:
        note_change(site_id=stored.site_id, since=stored.first_day)
    if since := first_day_affected(contract=contract, stored=stored):
        note_change(site_id=contract.site_id, since=since)


@one_change
def delete_contract(*, contract: Contract) -> None:
    """Removes a contract that was entered by mistake."""
    lock(Lock.CONTRACTS)
    if is_billed(contract):
        raise ValidationError(
            _("A contract that has been billed cannot be deleted. End it, or void it.")
        )
    name_change(contract, "-")
    names = _site_names.names_in_use(contract.site)
    contract.delete()
    _site_names.save_names(contract.site, names)
    note_change(site_id=contract.site_id, since=contract.first_day)


@one_change
def save_terms(*, terms: ContractTerms) -> None:
    """Adds a version, or corrects one. Billed days that it covers are corrected by the next run."""
    lock(Lock.CONTRACTS)
    terms.full_clean()
    contract = terms.contract
    versions = contract.terms.in_bulk()
    problems = validation.terms_problems(
        plan=contract.plan,
        terms=terms,
        price_is_fixed=contract.price_is_fixed,
        stored=versions.values(),
    )
    if problem := date_problem(terms.starts_on):
        problems["starts_on"] = problem
    if problems:
        raise ValidationError(problems)
    stored = versions.get(terms.pk)
    since = min(terms.starts_on, stored.starts_on) if stored else terms.starts_on
    terms.save()
    _note_terms_change(contract, since)


@one_change
def delete_terms(*, terms: ContractTerms) -> None:
    lock(Lock.CONTRACTS)
    if not terms.contract.terms.exclude(pk=terms.pk).exists():
        raise ValidationError(_("A contract needs at least one version of its terms."))
    terms.delete()
    _note_terms_change(terms.contract, terms.starts_on)


@one_change
def save_site(*, site: Site) -> None:
    """Adds a site, or corrects what was always wrong. A real change is `change_site_from`."""
    lock(Lock.CONTRACTS)
    site.full_clean()
    stored = Site.objects.filter(pk=site.pk).first() if site.pk else None
    site.later_changes = stored.later_changes if stored else ""
    differs = stored and any(
        getattr(stored, n) != getattr(site, n) for n in _checks.ELIGIBILITY_FACTS
    )
    if differs and (problems := site_problems(site=site)):
        raise ValidationError(problems)
    if stored and stored.name != site.name:
        _site_names.keep_name_for_leavers(stored, as_of=clock.today())
        # So that the former name still finds the site.
        site.name_changes.create(
            effective_on=clock.today(), former_name=stored.name, new_name=site.name
        )
    site.save()
    if stored and _billing_facts(stored) != _billing_facts(site):
        note_change(site_id=site.pk, since=SINCE_EVER)
    if stored and stored.metering_day != site.metering_day:
        # Requests are built on this module.
        from hikaseki.contracts.operations.metering_changes import _requote_requests

        _requote_requests({site.pk: SINCE_EVER}, None)


def contract_problems(*, contract: Contract, stored: Contract | None) -> dict[str, str]:
    """Why the contract cannot be saved, by its field."""
    plan, site = contract.plan, contract.site
    problems = _checks.change_problems(
        contract,
        stored,
        is_billed=bool(stored and is_billed(stored)),
        plan=plan,
        eligibility=validation.eligibility_of(plan),
        site=site,
    )
    if bars := [problems.pop(name) for name in _checks.ELIGIBILITY_FACTS if name in problems]:
        problems["site"] = " ".join(bars)
    if stored and stored.end_cause and stored.last_day != contract.last_day:
        problems["last_day"] = _(
            "This day follows from: %(cause)s. Withdraw that, or agree on another date."
        ) % {"cause": stored.get_end_cause_display()}
    for terms in stored.terms.all() if stored and stored.plan_id != plan.pk else ():
        fixed = contract.price_is_fixed
        if unfit := validation.terms_problems(plan=plan, terms=terms, price_is_fixed=fixed):
            problems.setdefault("plan", " ".join([*unfit.values(), _("Edit the terms first.")]))
    for earlier, later in _checks.overlaps([*site.contracts.exclude(pk=contract.pk), contract]):
        if contract in (earlier, later):
            other = later if earlier is contract else earlier
            problems.setdefault("first_day", validation.overlap_problem(other))
    return problems


def site_problems(*, site: Site) -> dict[str, str]:
    """What the site's open-ended contracts would no longer be eligible for."""
    problems: dict[str, str] = {}
    if site.pk:
        for contract in site.contracts.filter(last_day=None, is_void=False).select_related("plan"):
            problems |= validation.eligibility_problems(
                plan=contract.plan, site=site, main_plan=contract.main_plan, days=contract.period
            )
    if "main_plan" in problems:
        problems["supply_point"] = problems.pop("main_plan")
    return problems


def is_billed(contract: Contract) -> bool:
    return Contract.objects.filter(ContractsConfig.has_charges, pk=contract.pk).exists()


def first_day_affected(*, contract: Contract, stored: Contract | None) -> date | None:
    """From when the change can alter charges; None if it cannot."""
    if stored is None:
        return contract.first_day
    whole_life = ("first_day", "site_id", "plan_id", "customer_id", "price_is_fixed", "is_void")
    if any(getattr(stored, field) != getattr(contract, field) for field in whole_life):
        return min(stored.first_day, contract.first_day)
    if stored.last_day != contract.last_day:
        return min(stored.period.end, contract.period.end) - ONE_DAY
    return None


def _save_with_site_name(contract: Contract, stored: Contract | None) -> None:
    """Saves a contract, and sees that no occupant of its site is left with another's name."""
    if stored is None or stored.site_id != contract.site_id:
        if stored:
            contract.own_site_name = ""
        names = _site_names.names_with(contract)
    else:
        contract.own_site_name = stored.own_site_name
        if (stored.customer_id, stored.first_day) == (contract.customer_id, contract.first_day):
            contract.save()
            return
        names = {contract.customer_id: stored.site_name} | _site_names.names_in_use(stored.site)
    contract.save()
    _site_names.save_names(contract.site, names, effective_on=contract.first_day)
    contract.refresh_from_db(fields=["own_site_name"])


def _note_terms_change(contract: Contract, since: date) -> None:
    # The earliest version reaches back to the contract's first day.
    if not contract.terms.filter(starts_on__lt=since).exists():
        since = contract.first_day
    note_change(site_id=contract.site_id, since=since)


def _billing_facts(site: Site) -> tuple[str, str, int]:
    return site.supply_point[:2], site.voltage, site.metering_day
