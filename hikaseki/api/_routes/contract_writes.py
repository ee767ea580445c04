"""Writing customers, sites and contracts."""

from copy import copy
from typing import Annotated, Any, Literal

from django.utils.translation import gettext as _
from ninja import Query, Status
from pydantic import AfterValidator, Field

from hikaseki.api._finding import one_of
from hikaseki.api._problems import invalid
from hikaseki.api._routes.contracts import (
    ContractOut,
    CustomerOut,
    SiteOut,
    contracts_in_full,
)
from hikaseki.api._routing import ApiRequest, Routes, require
from hikaseki.api._saving import (
    Confirmation,
    Count,
    Text,
    blaming,
    changes_to,
    fill,
    own,
    saving,
)
from hikaseki.api._values import Day, Number, Payload, Quantity
from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Contract, ContractTerms, Customer, Plan, Site
from hikaseki.contracts.operations import contracts as operations
from hikaseki.contracts.operations import endings
from hikaseki.contracts.operations._customers import save_customer
from hikaseki.contracts.queries._rises import backdated_rise
from hikaseki.contracts.validation import TERMS_FIELDS
from hikaseki.core import clock
from hikaseki.core._effects import warn_before_saving
from hikaseki.core._journal import give_reason
from hikaseki.core.admin.fields import DigitsField, PostalCodeField
from hikaseki.core.text import fold

routes = Routes("Customers and contracts")

SupplyPoint = Annotated[Number, AfterValidator(DigitsField().to_python)]
PARTIES: Any = {
    "customer": (Customer, "number", "customer"),
    "supply_point": (Site, "supply_point", "site"),
    "plan": (Plan, "code", "plan"),
}
FIELDS = {"site": "supply_point", **{name: f"terms.{name}" for name in TERMS_FIELDS}}
_CONTRACT_FIELDS = FIELDS | {"__all__": "last_day"}


class CustomerIn(Payload):
    number: Number
    name: Text
    kana: Text = ""
    email: Text = ""
    phone: Text = ""
    contact_person: Text = ""
    postal_code: Annotated[str, AfterValidator(PostalCodeField().to_python)] = ""
    address: Text = ""


CustomerChanges: Any = changes_to(CustomerIn)


@routes.post("customers", permission="contracts.add_customer", response={201: CustomerOut})
def create_customer(
    request: ApiRequest, body: CustomerIn, confirmation: Query[Confirmation]
) -> Any:
    with saving(request, confirmation):
        customer = fill(request, Customer(), body)
        save_customer(customer=customer, as_of=clock.today())
    return Status(201, customer)


@routes.patch(
    "customers/{path:number}", permission="contracts.change_customer", response=CustomerOut
)
def change_customer(
    request: ApiRequest, number: Number, body: CustomerChanges, confirmation: Query[Confirmation]
) -> Any:
    with saving(request, confirmation):
        customer = own(request, one_of(request, Customer.objects.all(), number=number))
        if _is_changed(request, customer, body):
            save_customer(customer=customer, as_of=clock.today())
    return customer


def _is_changed(request: ApiRequest, record: Any, body: Payload, keys: Any = None) -> bool:
    """Fills the record in. A system that sends all that it has every night adds no history."""
    stored = copy(record)
    fill(request, record, body, keys)
    names = [field.attname for field in record._meta.fields]
    return any(getattr(record, name) != getattr(stored, name) for name in names)


class SiteDetailsIn(Payload):
    name: Text
    address: Text = ""
    remote_island: bool = False
    backup_only: bool = False


class SiteIn(SiteDetailsIn):
    supply_point: SupplyPoint
    voltage: Literal["low", "high", "extra_high"]
    metering_day: int = Field(ge=1, le=31)


SiteChanges: Any = changes_to(SiteDetailsIn)


@routes.post("sites", permission="contracts.add_site", response={201: SiteOut})
def create_site(request: ApiRequest, body: SiteIn, confirmation: Query[Confirmation]) -> Any:
    with saving(request, confirmation):
        site = fill(request, Site(), body)
        operations.save_site(site=site)
    return Status(201, site)


@routes.patch("sites/{supply_point}", permission="contracts.change_site", response=SiteOut)
def change_site(
    request: ApiRequest, supply_point: Number, body: SiteChanges, confirmation: Query[Confirmation]
) -> Any:
    """A voltage or metering day changes from a date: import `site-changes`."""
    with saving(request, confirmation):
        site = own(request, one_of(request, Site.objects.all(), supply_point=supply_point))
        if _is_changed(request, site, body):
            operations.save_site(site=site)
    return site


class TermsFiguresIn(Payload):
    """The plan says which of these it needs, and refuses those that it would ignore."""

    ratio: Quantity | None = Field(default=None, description="In percent.")
    fixed_kwh: Count | None = None
    minimum_kwh: Count | None = None
    unit_price: Quantity | None = Field(default=None, description="In yen per kWh.")
    non_fit_only: bool = False
    facility_code: Annotated[str, AfterValidator(fold)] = ""
    source_type: Text = Field(default="", description=f"One of {', '.join(SourceType.values)}.")
    prefecture: Text = Field(default="", description="Its name, as in 東京都.")
    max_facility_age: Count | None = None
    excludes_co_firing: bool = False


class ContractDetailsIn(Payload):
    number: Number
    customer: Number
    supply_point: SupplyPoint
    plan: Number
    first_day: Day
    last_day: Day | None = None
    main_plan: Text = ""
    main_term_last_day: Day | None = None
    price_is_fixed: bool = False
    opts_out_of_settlement: bool = False
    change_notice_days: Count | None = None
    cancellation_notice_days: Count | None = None


class ContractIn(ContractDetailsIn):
    terms: TermsFiguresIn = TermsFiguresIn()


ContractChanges: Any = changes_to(ContractDetailsIn)


def _contract(request: ApiRequest, number: str) -> Contract:
    return one_of(request, Contract.objects.all(), number=number)


def _as_saved(contract: Contract) -> Contract:
    return contracts_in_full().get(pk=contract.pk)


@routes.post("contracts", permission="contracts.add_contract", response={201: ContractOut})
def create_contract(
    request: ApiRequest, body: ContractIn, confirmation: Query[Confirmation]
) -> Any:
    """One that is agreed already. Its customer and site must exist. See also `applications`."""
    with saving(request, confirmation, _CONTRACT_FIELDS):
        contract = fill(request, Contract(), body, PARTIES)
        terms = fill(request, ContractTerms(), body.terms)
        operations.create_contract(contract=contract, terms=terms)
    return Status(201, _as_saved(contract))


@routes.patch(
    "contracts/{path:number}", permission="contracts.change_contract", response=ContractOut
)
def change_contract(
    request: ApiRequest, number: Number, body: ContractChanges, confirmation: Query[Confirmation]
) -> Any:
    """Corrects the record. A customer's wish to change or cancel is one of the `requests`."""
    with saving(request, confirmation, _CONTRACT_FIELDS):
        contract = _contract(request, number)
        if _is_changed(request, contract, body, PARTIES):
            operations.save_contract(contract=contract)
    return _as_saved(contract)


class TermsVersionIn(Payload):
    starts_on: Day
    terms: changes_to(TermsFiguresIn)  # type: ignore[valid-type]
    reason: Text = Field(default="", max_length=300, description="Needed to correct a version.")


@routes.post("contracts/{path:number}/terms", permission=None, response=ContractOut)
def set_terms(
    request: ApiRequest, number: Number, body: TermsVersionIn, confirmation: Query[Confirmation]
) -> Any:
    """Adds a version, as a copy of the one in force on its day, or corrects the one of that day.

    Needs the permission `contracts.add_contractterms` or `contracts.change_contractterms`.
    """
    with saving(request, confirmation, FIELDS):
        contract = _contract(request, number)
        versions = contract.terms.all()
        terms = versions.filter(starts_on__lte=body.starts_on).last() or versions[0]
        is_new = terms.starts_on != body.starts_on
        require(request, f"contracts.{'add' if is_new else 'change'}_contractterms")
        if is_new:
            figures = {name: getattr(terms, name) for name in TERMS_FIELDS}
            terms = ContractTerms(contract=contract, starts_on=body.starts_on, **figures)
        if _is_changed(request, terms, body.terms) or is_new:
            if not (is_new or body.reason):
                missing = _("Say what was wrong. A real change is entered from a date.")
                raise invalid([("reason", missing)])
            give_reason(body.reason)
            warn_before_saving(backdated_rise(terms, as_of=clock.today()))
            operations.save_terms(terms=terms)
    return _as_saved(contract)


class MainContractEndIn(Payload):
    last_day: Day = Field(description="The last day of supply.")


_END = {"permission": "contracts.end_contract", "response": ContractOut}


@routes.post("contracts/{path:number}/end", **_END)
def end_main_contract(
    request: ApiRequest, number: Number, body: MainContractEndIn, confirmation: Query[Confirmation]
) -> Any:
    """The option ends with it. Sending another day moves the end."""
    with saving(request, confirmation):
        contract = _contract(request, number)
        if not (contract.ends_supply and contract.last_day == body.last_day):
            with blaming("last_day"):
                endings.end_with_main_contract(
                    contract=contract, **dict(body), recorded_on=clock.today(), user=request.user
                )
    return _as_saved(contract)


@routes.delete("contracts/{path:number}/end", **_END)
def revoke_end(request: ApiRequest, number: Number, confirmation: Query[Confirmation]) -> Any:
    """The option runs on as if the main contract or plan had not ended it."""
    with saving(request, confirmation):
        contract = _contract(request, number)
        endings.revoke_end(contract=contract, recorded_on=clock.today(), user=request.user)
    return _as_saved(contract)


class MainPlanChangeIn(Payload):
    main_plan: Text = Field(min_length=1, max_length=100)
    effective_on: Day


@routes.post("contracts/{path:number}/main-plan", **_END)
def change_main_plan(
    request: ApiRequest, number: Number, body: MainPlanChangeIn, confirmation: Query[Confirmation]
) -> Any:
    """If the new main plan is not eligible, the option ends the day before: see `end_cause`."""
    with saving(request, confirmation):
        contract = _contract(request, number)
        endings.change_main_plan(
            contract=contract, **dict(body), recorded_on=clock.today(), user=request.user
        )
    return _as_saved(contract)
