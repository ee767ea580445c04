"""Reading customers, sites and contracts."""

from datetime import date
from typing import Annotated, Any

from django.db.models import Q, QuerySet
from ninja import FilterLookup, Query, Schema
from pydantic import Field

from hikaseki.api._finding import Listing, ResultPage, one_of, page_of
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._values import Day, Figure, Number
from hikaseki.contracts.models import Contract, Customer, Site
from hikaseki.core._scoping import visible

routes = Routes("Customers and contracts")


class CustomerOut(Schema):
    number: str
    name: str
    kana: str
    email: str
    phone: str
    contact_person: str
    postal_code: str
    address: str


class CustomerListing(Listing):
    number: Number | None = None


@routes.get("customers", permission="contracts.view_customer", response=ResultPage[CustomerOut])
def list_customers(request: ApiRequest, listing: Query[CustomerListing]) -> Any:
    return page_of(request, Customer.objects.all(), listing)


@routes.get("customers/{path:number}", permission="contracts.view_customer", response=CustomerOut)
def read_customer(request: ApiRequest, number: Number) -> Any:
    return one_of(request, Customer.objects.all(), number=number)


class SiteOut(Schema):
    supply_point: str
    name: str
    address: str
    area: str = Field(description="The grid area: the supply point's first two digits.")
    voltage: str = Field(validation_alias="today.voltage", description="As of today.")
    metering_day: int = Field(validation_alias="today.metering_day", description="As of today.")
    remote_island: bool
    backup_only: bool


class SiteListing(Listing):
    supply_point: Number | None = None


@routes.get("sites", permission="contracts.view_site", response=ResultPage[SiteOut])
def list_sites(
    request: ApiRequest, listing: Query[SiteListing], customer: Number | None = None
) -> Any:
    sites = Site.objects.all()
    if customer is not None:
        contracts = visible(Contract.objects.filter(customer__number=customer), request.user)
        sites = sites.filter(pk__in=contracts.values("site"))
    return page_of(request, sites, listing)


@routes.get("sites/{supply_point}", permission="contracts.view_site", response=SiteOut)
def read_site(request: ApiRequest, supply_point: Number) -> Any:
    return one_of(request, Site.objects.all(), supply_point=supply_point)


class TermsFiguresOut(Schema):
    ratio: Figure | None = Field(description="In percent.")
    fixed_kwh: int | None
    minimum_kwh: int | None
    unit_price: Figure | None = Field(description="In yen per kWh, where the contract has its own.")
    non_fit_only: bool
    facility_code: str
    source_type: str
    prefecture: str
    max_facility_age: int | None
    excludes_co_firing: bool


class TermsOut(TermsFiguresOut):
    """In force from `starts_on` until the next version."""

    starts_on: date


class ContractOut(Schema):
    number: str
    customer: str = Field(validation_alias="customer.number")
    supply_point: str = Field(validation_alias="site.supply_point")
    site_name: str
    plan: str = Field(validation_alias="plan.code")
    retailer: str = Field(validation_alias="plan.retailer.code")
    first_day: date
    last_day: date | None
    end_cause: str = Field(description="Empty unless an end has been recorded.")
    is_void: bool = Field(description="Entered in error, so in force on no day.")
    main_plan: str
    main_term_last_day: date | None
    price_is_fixed: bool
    opts_out_of_settlement: bool
    change_notice_days: int | None
    cancellation_notice_days: int | None
    terms: list[TermsOut]


class ContractListing(Listing):
    number: Number | None = None
    customer: Annotated[Number | None, FilterLookup("customer__number")] = None
    supply_point: Annotated[Number | None, FilterLookup("site__supply_point")] = None
    plan: Annotated[Number | None, FilterLookup("plan__code")] = None
    retailer: Annotated[Number | None, FilterLookup("plan__retailer__code")] = None
    in_force_on: Day | None = None

    def filter_in_force_on(self, day: date | None) -> Q:
        return Q(Q(last_day=None) | Q(last_day__gte=day), first_day__lte=day, is_void=False)


def contracts_in_full() -> QuerySet[Contract]:
    """With all that `ContractOut` reads."""
    contracts = Contract.objects.select_related("customer", "site")
    return contracts.prefetch_related("plan__retailer", "terms")


@routes.get("contracts", permission="contracts.view_contract", response=ResultPage[ContractOut])
def list_contracts(request: ApiRequest, listing: Query[ContractListing]) -> Any:
    return page_of(request, contracts_in_full(), listing)


@routes.get("contracts/{path:number}", permission="contracts.view_contract", response=ContractOut)
def read_contract(request: ApiRequest, number: Number) -> Any:
    return one_of(request, contracts_in_full(), number=number)
