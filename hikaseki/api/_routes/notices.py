"""Reading notices, their recipients and their PDFs."""

from datetime import date
from typing import Annotated, Any

from django.db.models import Q, QuerySet
from django.http import FileResponse
from django.utils.translation import gettext as _
from ninja import FilterLookup, Query, Schema
from pydantic import Field

from hikaseki.api._finding import Listing, ResultPage, all_ids, one_of, page_of
from hikaseki.api._problems import ApiProblem
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._values import Day, Moment, Number, Year
from hikaseki.notices.models import Delivery, MailStatus, Notice, NoticeKind, PostStatus

routes = Routes("Notices")
_PERMISSION = "notices.view_notice"


class NoticeOut(Schema):
    number: str
    kind: NoticeKind
    title: str
    version: int
    replaces: str | None = Field(None, validation_alias="replaces.number")
    replaced_by: str | None = Field(None, validation_alias="replaced_by.number")
    plan: str = Field(validation_alias="plan.code")
    year: int
    customer: str | None = Field(
        None, validation_alias="customer.number", description="Null if it goes to many."
    )
    contract: str | None = Field(None, validation_alias="contract.number")
    issued_on: date
    sha256: str | None = Field(description="Of its PDF. Null until that has been made.")

    @staticmethod
    def resolve_sha256(notice: Notice) -> str | None:
        return notice.sha256 or None


class NoticeListing(Listing):
    customer: Number | None = Field(None, description="Any of its recipients.")
    contract: Annotated[Number | None, FilterLookup("contract__number")] = None
    plan: Annotated[Number | None, FilterLookup("plan__code")] = None
    kind: NoticeKind | None = None
    year: Year | None = None
    issued_from: Annotated[Day | None, FilterLookup("issued_on__gte")] = None
    issued_through: Annotated[Day | None, FilterLookup("issued_on__lte")] = None

    def filter_customer(self, number: str | None) -> Q:
        return Q(pk__in=Delivery.objects.filter(customer__number=number).values("notice"))


def _notices() -> QuerySet[Notice]:
    related = Notice.objects.select_related("customer", "contract", "replaces", "replaced_by")
    bulky = ("content", "replaces__content", "replaced_by__content")
    return related.prefetch_related("plan").defer(*bulky)


@routes.get("notices", permission=_PERMISSION, response=ResultPage[NoticeOut])
def list_notices(request: ApiRequest, listing: Query[NoticeListing]) -> Any:
    ids = None if listing.customer or listing.contract else all_ids(Notice)
    return page_of(request, _notices(), listing, ids=ids)


@routes.get("notices/{number}", permission=_PERMISSION, response=NoticeOut)
def read_notice(request: ApiRequest, number: Number) -> Any:
    return one_of(request, _notices(), number=number)


_PDF = {"application/pdf": {"schema": {"type": "string", "format": "binary"}}}


@routes.get(
    "notices/{number}/pdf",
    permission=_PERMISSION,
    summary="Read notice's PDF",
    openapi_extra={"responses": {200: {"content": _PDF}}},
)
def read_notice_pdf(request: ApiRequest, number: Number) -> Any:
    notice = one_of(request, Notice.objects.all(), number=number)
    if not notice.sha256:
        detail = _("The PDF has not been made yet. Try again later.")
        raise ApiProblem(409, "not-ready", detail, headers={"Retry-After": "300"})
    try:
        return FileResponse(notice.file.open("rb"), filename=f"{notice.number}.pdf")
    except FileNotFoundError:
        raise ApiProblem(
            503, "busy", _("The PDF is not in the storage, or cannot be read.")
        ) from None


class DeliveryOut(Schema):
    customer: str = Field(validation_alias="customer.number")
    added_on: date = Field(description="Since when it is in the customer's portal.")
    opened_at: Moment | None
    mail_status: MailStatus
    mailed_at: Moment | None
    post_status: PostStatus


class DeliveryListing(Listing):
    customer: Annotated[Number | None, FilterLookup("customer__number")] = None
    mail_status: MailStatus | None = None


@routes.get(
    "notices/{number}/deliveries",
    permission="notices.view_delivery",
    response=ResultPage[DeliveryOut],
)
def list_deliveries(request: ApiRequest, number: Number, listing: Query[DeliveryListing]) -> Any:
    """Who gets it, and how far it has come."""
    notice = one_of(request, Notice.objects.all(), number=number)
    return page_of(request, notice.deliveries.select_related("customer"), listing)
