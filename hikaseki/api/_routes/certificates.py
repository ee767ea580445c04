"""Reading lots, allocations and settlements."""

from datetime import date
from typing import Annotated, Any

from django.db.models import Prefetch, QuerySet
from ninja import FilterLookup, Query, Schema
from pydantic import Field

from hikaseki.api._finding import Listing, ResultPage, batch_of, one_of, page_of
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._values import Figure, Moment, Number, Serial, Year, Yen
from hikaseki.certificates.models import (
    Allocation,
    AllocationLine,
    Coverage,
    Lot,
    PaymentLine,
    Settlement,
)
from hikaseki.certificates.models.allocations import AllocationStatus
from hikaseki.certificates.rules.vocabulary import LotKind, Tier
from hikaseki.core import clock

routes = Routes("Certificates")


class FacilityOut(Schema):
    code: str
    name: str
    source_type: str
    location: str
    commissioned_on: date | None


class LotOut(Schema):
    number: str
    holder: str = Field(validation_alias="holder.code")
    kind: LotKind
    year: int | None = Field(description="J-credits have none.")
    acquired_on: date
    expires_on: date | None
    unit_price: Figure | None = Field(description="In yen per kWh, before tax.")
    co2_tonnes: Figure | None
    facility: FacilityOut | None
    kwh: int
    allocated_kwh: int
    withdrawn_kwh: int
    free_kwh: int = Field(description="Neither allocated, withdrawn nor expired, as of today.")

    @staticmethod
    def resolve_free_kwh(lot: Lot) -> int:
        return lot.free_kwh(clock.today())


class LotListing(Listing):
    number: Number | None = None
    holder: Annotated[Number | None, FilterLookup("holder__code")] = None
    facility: Annotated[Number | None, FilterLookup("facility__code")] = None
    kind: LotKind | None = None
    year: Year | None = None


@routes.get("lots", permission="certificates.view_lot", response=ResultPage[LotOut])
def list_lots(request: ApiRequest, listing: Query[LotListing]) -> Any:
    return page_of(request, Lot.objects.select_related("holder", "facility"), listing)


@routes.get("lots/{path:number}", permission="certificates.view_lot", response=LotOut)
def read_lot(request: ApiRequest, number: Number) -> Any:
    return one_of(request, Lot.objects.select_related("holder", "facility"), number=number)


class CoveredOut(Schema):
    green_kwh: int
    promised_kwh: int
    substitute_kwh: int
    last_resort_kwh: int
    shortfall_kwh: int


class AllocationOut(CoveredOut):
    """One version of how a holder's lots cover a year. Only the `current` one uses stock."""

    holder: str = Field(validation_alias="holder.code")
    year: int
    version: int
    status: AllocationStatus
    as_of: date
    drafted_at: Moment
    confirmed_on: date | None
    contract_count: int


class AllocationListing(Listing):
    holder: Annotated[Number | None, FilterLookup("holder__code")] = None
    year: Year | None = None
    status: AllocationStatus | None = None


@routes.get(
    "allocations", permission="certificates.view_allocation", response=ResultPage[AllocationOut]
)
def list_allocations(request: ApiRequest, listing: Query[AllocationListing]) -> Any:
    return page_of(request, Allocation.objects.select_related("holder"), listing)


_ALLOCATION = "allocations/{holder}/{year}/{version}"


@routes.get(_ALLOCATION, permission="certificates.view_allocation", response=AllocationOut)
def read_allocation(request: ApiRequest, holder: Number, year: Year, version: Serial) -> Any:
    allocations = Allocation.objects.select_related("holder")
    return one_of(request, allocations, holder__code=holder, year=year, version=version)


class ByContract(Listing):
    contract: Annotated[Number | None, FilterLookup("contract__number")] = None


def _page_within(
    request: ApiRequest, allocation: Allocation, rows: QuerySet[Any], listing: ByContract
) -> Any:
    rows = rows.select_related("contract")
    if listing.contract:
        return page_of(request, rows.filter(allocation=allocation), listing)
    rows, ids = batch_of(rows, "allocation", [(allocation.pk, allocation.drafted_at)])
    return page_of(request, rows, listing, ids=ids)


class AllocationLineOut(Schema):
    """What a contract has of a lot. The facility is as it stood when the lot was allocated."""

    contract: str = Field(validation_alias="contract.number")
    lot: str = Field(validation_alias="source.number")
    tier: Tier
    kwh: int
    named_kwh: int = Field(description="The part from the facility that the contract names.")
    facility_code: str = Field(validation_alias="source.facility_code")
    facility_name: str = Field(validation_alias="source.facility_name")
    source_type: str = Field(validation_alias="source.source_type")


@routes.get(
    f"{_ALLOCATION}/lines",
    permission="certificates.view_allocationline",
    response=ResultPage[AllocationLineOut],
)
def list_allocation_lines(
    request: ApiRequest, holder: Number, year: Year, version: Serial, listing: Query[ByContract]
) -> Any:
    lines = AllocationLine.objects.select_related("source")
    return _page_within(request, read_allocation(request, holder, year, version), lines, listing)


class CoverageOut(CoveredOut):
    contract: str = Field(validation_alias="contract.number")


@routes.get(
    f"{_ALLOCATION}/coverage",
    permission="certificates.view_coverage",
    response=ResultPage[CoverageOut],
)
def list_coverage(
    request: ApiRequest, holder: Number, year: Year, version: Serial, listing: Query[ByContract]
) -> Any:
    """Each contract's green kWh, and how far they are covered."""
    allocation = read_allocation(request, holder, year, version)
    return _page_within(request, allocation, Coverage.objects.all(), listing)


class SettlementPaymentOut(Schema):
    pay_date: date
    status: str


class SettlementOut(Schema):
    """What is owed in all for a contract's year. A later version pays only its `difference`."""

    contract: str = Field(validation_alias="contract.number")
    customer: str = Field(validation_alias="contract.customer.number")
    year: int
    version: int
    green_kwh: int
    shortfall_kwh: int
    unit_price: Figure
    amount: Yen = Field(validation_alias="yen")
    difference: Yen = Field(validation_alias="difference_yen")
    settled_on: date
    due_on: date
    payment: SettlementPaymentOut | None = Field(description="The one that pays the difference.")

    @staticmethod
    def resolve_payment(settlement: Any) -> Any:
        return next((claim.payment for claim in settlement.claims), None)


class SettlementListing(ByContract):
    customer: Annotated[Number | None, FilterLookup("contract__customer__number")] = None
    year: Year | None = None


@routes.get(
    "settlements", permission="certificates.view_settlement", response=ResultPage[SettlementOut]
)
def list_settlements(
    request: ApiRequest, listing: Query[SettlementListing], with_earlier: bool = False
) -> Any:
    """The latest versions, whose amounts add up, unless `with_earlier`."""
    claims = PaymentLine.objects.filter(is_live=True).select_related("payment")
    settlements = Settlement.objects.select_related("contract__customer").prefetch_related(
        Prefetch("payment_lines", claims, to_attr="claims")
    )
    return page_of(request, settlements if with_earlier else settlements.current(), listing)
