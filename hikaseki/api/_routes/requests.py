"""Applications for an option, and requests to change or end one. Staff answer them on screen."""

from datetime import date
from typing import Annotated, Any, Literal

from ninja import FilterLookup, Query, Schema, Status
from pydantic import Field

from hikaseki.api._finding import Listing, ResultPage, one_of, page_of
from hikaseki.api._routes.contract_writes import FIELDS, PARTIES, SupplyPoint, TermsFiguresIn
from hikaseki.api._routes.contracts import TermsFiguresOut
from hikaseki.api._routing import ApiRequest, Routes, require
from hikaseki.api._saving import Confirmation, Text, fill, saving
from hikaseki.api._values import Day, Number, Payload, Serial
from hikaseki.contracts.models import Application, Contract, ContractRequest, Plan
from hikaseki.contracts.operations import requests as operations
from hikaseki.contracts.operations.applications import submit_application
from hikaseki.contracts.rules.statuses import RequestStatus

routes = Routes("Applications and requests")
KindOfRequest = Literal["change", "cancellation", "non_renewal"]
Requester = Literal["customer", "retailer"]


class _AnswerableOut(Schema):
    id: int
    status: RequestStatus
    wished_on: date | None
    terms: TermsFiguresOut
    note: str
    agreed_reason: str
    answered_on: date | None
    answer_note: str

    @staticmethod
    def resolve_terms(asked: Any) -> Any:
        return asked


class ApplicationOut(_AnswerableOut):
    customer: str = Field(validation_alias="customer.number")
    supply_point: str = Field(validation_alias="site.supply_point")
    plan: str = Field(validation_alias="plan.code")
    applied_on: date
    main_plan: str
    main_starts_on: date | None
    main_term_last_day: date | None
    contract: str | None = Field(description="Its number, once the application is accepted.")

    @staticmethod
    def resolve_contract(application: Application) -> Any:
        return application.contract and application.contract.number


class ApplicationListing(Listing):
    status: RequestStatus | None = None
    customer: Annotated[Number | None, FilterLookup("customer__number")] = None
    supply_point: Annotated[Number | None, FilterLookup("site__supply_point")] = None


class ApplicationIn(Payload):
    customer: Number
    supply_point: SupplyPoint
    plan: Number
    applied_on: Day
    wished_on: Day | None = None
    main_plan: Text = ""
    main_starts_on: Day | None = Field(
        default=None, description="Only if the main contract is concluded with the option."
    )
    main_term_last_day: Day | None = None
    terms: TermsFiguresIn = TermsFiguresIn()
    note: Text = Field(default="", max_length=2000)


def _applications() -> Any:
    return Application.objects.select_related("customer", "site", "plan", "contract")


@routes.get(
    "applications", permission="contracts.view_application", response=ResultPage[ApplicationOut]
)
def list_applications(request: ApiRequest, listing: Query[ApplicationListing]) -> Any:
    return page_of(request, _applications(), listing)


@routes.get("applications/{id}", permission="contracts.view_application", response=ApplicationOut)
def read_application(request: ApiRequest, id: Serial) -> Any:
    return one_of(request, _applications(), pk=id)


@routes.post("applications", permission="contracts.add_application", response={201: ApplicationOut})
def create_application(
    request: ApiRequest, body: ApplicationIn, confirmation: Query[Confirmation]
) -> Any:
    """It arrives unanswered. Its customer and site must exist."""
    with saving(request, confirmation, FIELDS):
        application = fill(request, Application(), body, PARTIES)
        submit_application(application=fill(request, application, body.terms))
    return Status(201, application)


class RequestOut(_AnswerableOut):
    contract: str = Field(validation_alias="contract.number")
    kind: KindOfRequest
    requested_by: Requester
    requested_on: date
    received_on: date
    effective_on: date = Field(description="The first day of the new terms, or without the option.")
    answer_due_on: date | None
    ground: str
    new_plan: str | None
    replaces_designations: bool
    successor: str | None = Field(description="The contract that an accepted new plan started.")

    @staticmethod
    def resolve_new_plan(asked: ContractRequest) -> Any:
        return asked.new_plan and asked.new_plan.code

    @staticmethod
    def resolve_successor(asked: ContractRequest) -> Any:
        return asked.successor and asked.successor.number


class RequestListing(Listing):
    status: RequestStatus | None = None
    kind: KindOfRequest | None = None
    contract: Annotated[Number | None, FilterLookup("contract__number")] = None


class RequestIn(Payload):
    contract: Number
    kind: KindOfRequest
    requested_by: Requester = "customer"
    requested_on: Day
    received_on: Day | None = None
    wished_on: Day | None = Field(default=None, description="If later than the plan's earliest.")
    effective_on: Day | None = Field(
        default=None, description="Only a date that both sides agreed, with its `agreed_reason`."
    )
    agreed_reason: Text = ""
    ground: Literal["", "procurement", "wheeling_terms", "law"] = ""
    new_plan: Number | None = None
    terms: TermsFiguresIn = Field(
        default=TermsFiguresIn(), description="Of a change. A figure that is left out stays."
    )
    replaces_designations: bool = Field(
        default=False, description="The designations in `terms` replace all the present ones."
    )
    note: Text = Field(
        default="", max_length=2000, description="Of the retailer's notice: told to the customer."
    )


def _requests() -> Any:
    return ContractRequest.objects.select_related("contract", "new_plan", "successor")


@routes.get(
    "requests", permission="contracts.view_contractrequest", response=ResultPage[RequestOut]
)
def list_requests(request: ApiRequest, listing: Query[RequestListing]) -> Any:
    return page_of(request, _requests(), listing)


@routes.get("requests/{id}", permission="contracts.view_contractrequest", response=RequestOut)
def read_request(request: ApiRequest, id: Serial) -> Any:
    return one_of(request, _requests(), pk=id)


@routes.post("requests", permission=None, response={201: RequestOut})
def create_request(request: ApiRequest, body: RequestIn, confirmation: Query[Confirmation]) -> Any:
    """A change waits for staff to accept it. A cancellation or non-renewal takes effect by notice.

    Needs the permission `contracts.add_contractrequest`, or `contracts.terminate_contract` for the
    retailer's own cancellation or non-renewal.
    """
    ends = ContractRequest(kind=body.kind, requested_by=body.requested_by).is_termination
    require(request, "contracts.terminate_contract" if ends else "contracts.add_contractrequest")
    keys: Any = {
        "contract": (Contract, "number", "contract"),
        "new_plan": (Plan, "code", "new_plan"),
    }
    with saving(request, confirmation, FIELDS):
        asked = fill(request, fill(request, ContractRequest(), body, keys), body.terms)
        if ends:
            asked.note, asked.answer_note = "", body.note
        submit = operations.terminate_contract if ends else operations.submit_request
        submit(request=asked, user=request.user)
    return Status(201, _requests().get(pk=asked.pk))
