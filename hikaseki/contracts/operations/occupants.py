"""A new occupant moving in, and a customer or a site taking a new name."""

from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from hikaseki.contracts import _site_names
from hikaseki.contracts.models import Contract, ContractTerms, Customer, NameChange, Site
from hikaseki.contracts.operations.contracts import create_contract
from hikaseki.contracts.operations.endings import end_with_main_contract
from hikaseki.contracts.operations.metering_changes import change_site_from
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.core._journal import one_change
from hikaseki.core.locks import Lock, lock
from hikaseki.core.periods import ONE_DAY


@one_change
def move_in(
    *,
    contract: Contract,
    terms: ContractTerms,
    site_name: str,
    recorded_on: date,
    metering_day: int | None = None,
    voltage: str = "",
    user: User | None = None,
) -> Contract | None:
    """Starts a new occupant's contract, saving its customer too if that is new.

    Whoever is still there moves out the day before, and that contract is returned. Another
    metering day or voltage applies from the first day.
    """
    lock(Lock.CONTRACTS)
    site, customer, first_day = contract.site, contract.customer, contract.first_day
    if problem := date_problem(first_day):
        raise ValidationError({"first_day": problem})
    if not site_name.strip():
        raise ValidationError({"site_name": _("Enter the new occupant's name for the site.")})
    if customer.pk is None:
        customer.full_clean()
        customer.save()
        contract.customer = customer
    occupancies = _site_names.occupancies(site)
    if later := occupancies.filter(first_day__gte=first_day).first():
        message = _("Another contract starts on or after that day: %(number)s.")
        raise ValidationError({"first_day": message % {"number": later.number}})
    leaver = occupancies.last()
    if leaver and leaver.period.end < first_day:
        leaver = None
    if leaver and leaver.customer_id == customer.pk:
        message = _("This customer is already the occupant. Use a request or a change of name.")
        raise ValidationError({"customer_number": message})
    if leaver and not (leaver.ends_supply and leaver.period.end == first_day):
        end_with_main_contract(
            contract=leaver, last_day=first_day - ONE_DAY, recorded_on=recorded_on, user=user
        )
    change_site_from(
        site=site, starts_on=first_day, metering_day=metering_day, voltage=voltage, user=user
    )
    contract.own_site_name = site_name.strip()
    create_contract(contract=contract, terms=terms)
    return leaver


@one_change
def change_name(
    *,
    new_name: str,
    effective_on: date,
    as_of: date,
    customer: Customer | None = None,
    site: Site | None = None,
) -> None:
    """Renames a customer or, given a site, renames that for the customer or its latest occupant.

    A day still to come waits for the sweep. It replaces any change that was waiting, so giving the
    present name calls that off.
    """
    lock(Lock.CONTRACTS)
    if problem := date_problem(effective_on):
        raise ValidationError({"effective_on": problem})
    if site and not customer:
        latest = _site_names.occupancies(site).last()
        customer = latest.customer if latest else None
    change = NameChange(
        customer=customer, site=site, effective_on=effective_on, new_name=new_name.strip()
    )
    change.clean_fields(exclude=["customer", "site"])
    earlier = NameChange.objects.filter(customer=customer, site=site)
    called_off, _by_model = earlier.filter(former_name="").delete()
    if change.new_name == _present_name(change):
        if not called_off:
            raise ValidationError({"new_name": _("That is already its name.")})
    elif effective_on <= as_of:
        _make(change)
    else:
        change.save()


def make_due_name_changes(*, as_of: date) -> int:
    """The sweep: makes the changes of name whose day has come."""
    due = NameChange.objects.filter(former_name="", effective_on__lte=as_of)
    made = 0
    while due.exists():
        with transaction.atomic():
            lock(Lock.CONTRACTS)
            if change := due.order_by("effective_on", "pk").first():
                _make(change)
                made += 1
    return made


def _party(change: NameChange) -> Customer | Site:
    """Whatever the change renames, as it is stored now."""
    if change.site_id:
        return Site.objects.get(pk=change.site_id)
    return Customer.objects.get(pk=change.customer_id or 0)


def _present_name(change: NameChange) -> str:
    party = _party(change)
    names = _site_names.names_in_use(party) if isinstance(party, Site) else {}
    return names.get(change.customer_id or 0, party.name)


def _make(change: NameChange) -> None:
    change.former_name = _present_name(change)
    change.save()
    party = _party(change)
    if isinstance(party, Site) and (names := _site_names.names_in_use(party)):
        _site_names.save_names(party, names | {change.customer_id or 0: change.new_name})
    else:
        party.name = change.new_name
        party.save()
