"""Keeping each occupant's name for a site from the others.

`Site.name` is what the latest occupant calls it. The contracts of earlier ones keep theirs in
`Contract.own_site_name`.
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import TypeVar

from django.db.models import QuerySet
from django.utils import timezone

from hikaseki.contracts.models import Contract, Customer, NameChange, Site

Occupant = TypeVar("Occupant")
# A site renamed by hand this shortly before a newcomer's contract was renamed for the newcomer.
_RENAMED_AHEAD = timedelta(days=7)


def share_out(
    site: Site, contracts: Sequence[tuple[Occupant, Contract]], names: Mapping[Occupant, str]
) -> list[Contract]:
    """Sets the site's name and its contracts', unsaved. Returns the contracts that it changed."""
    latest, _ = max(contracts, key=lambda pair: pair[1].first_day)
    site.name = names[latest]
    changed = []
    for occupant, contract in contracts:
        own = "" if occupant == latest else names[occupant]
        if contract.own_site_name != own:
            contract.own_site_name = own
            changed.append(contract)
    return changed


def occupancies(site: Site) -> QuerySet[Contract]:
    """The site's contracts that were not voided, earliest first."""
    return Contract.objects.filter(site=site, is_void=False).order_by("first_day")


def names_in_use(site: Site) -> dict[int, str]:
    """What each occupant calls the site, by customer id."""
    rows = occupancies(site).values_list("customer", "own_site_name")
    return {customer_id: own or site.name for customer_id, own in rows}


def name_shown_to(customer: Customer, site: Site) -> str:
    """The site's name for any customer. Its own name stands in for one that is another's."""
    names = names_in_use(site)
    return names.get(customer.pk) or (customer.name if site.name in names.values() else site.name)


def names_with(contract: Contract) -> dict[int, str]:
    """Every occupant's name for the site once this contract, not yet on it, has been saved."""
    site = Site.objects.get(pk=contract.site_id)
    names = names_in_use(site)
    if contract.customer_id not in names and site.name in names.values():
        if before := _name_before_handover(site):
            names = {key: before if name == site.name else name for key, name in names.items()}
        else:
            names[contract.customer_id] = contract.customer.name
    names.setdefault(contract.customer_id, site.name)
    if contract.own_site_name:
        names[contract.customer_id] = contract.own_site_name
    return names


def save_names(site: Site, names: Mapping[int, str], *, effective_on: date | None = None) -> None:
    """Stores the occupants' names. With a day, the name that the site loses is kept as former."""
    contracts = list(occupancies(site))
    if not contracts:
        return
    stored = Site.objects.get(pk=site.pk)
    former = stored.name
    for contract in share_out(stored, [(each.customer_id, each) for each in contracts], names):
        contract.save(update_fields=["own_site_name"])
    site.name = stored.name
    if stored.name != former:
        stored.save()
        if effective_on:
            NameChange.objects.create(
                site=stored,
                customer_id=contracts[-1].customer_id,
                effective_on=effective_on,
                former_name=former,
                new_name=stored.name,
            )


def keep_name_for_leavers(stored: Site, *, as_of: date) -> None:
    """Before a rename by hand: once all have left or are leaving, the new name is not theirs."""
    contracts = list(occupancies(stored).filter(own_site_name=""))
    if all(contract.period.end <= as_of or contract.ends_supply for contract in contracts):
        for contract in contracts:
            contract.own_site_name = stored.name
            contract.save(update_fields=["own_site_name"])


def _name_before_handover(site: Site) -> str:
    """The site's last name but one, if it has just been renamed by hand for a newcomer."""
    versions = site.history.order_by("history_id")
    before = versions.exclude(name=site.name).last()
    renamed = before and versions.filter(history_id__gt=before.history_id).first()
    if not renamed or renamed.history_date < timezone.now() - _RENAMED_AHEAD:
        return ""
    entered_since = Contract.history.filter(
        site=site, history_type="+", history_date__gt=renamed.history_date
    )
    noted = site.name_changes.filter(new_name=site.name)
    if not (renamed.change and renamed.change.import_kind):
        # The site's own form notes a new name too, without saying whose it is.
        noted = noted.exclude(customer=None)
    is_taken = entered_since.exists() or noted.exists()
    return "" if is_taken else before.name
