"""Payments of the balance-certificate fee."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from django.utils.translation import gettext as _
from ninja import FilterLookup, Query, Schema, Status
from pydantic import AfterValidator, Field

from hikaseki.api._finding import Listing, ResultPage, one_of, page_of
from hikaseki.api._routes.contract_writes import PARTIES
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._saving import Confirmation, changes_to, fill, own, saving
from hikaseki.api._values import Day, Number, Payload, Quantity, Serial, Year, Yen
from hikaseki.billing.models import Payment

routes = Routes("Usage and billing")
_FIELDS = {"yen": "amount", "__all__": "paid_on"}
_MOST_YEN = 2**31 - 1


def _whole(amount: Decimal) -> int:
    if amount % 1:
        raise ValueError(_("Give a whole number."))
    # SQLite would take more, which could then not be moved to PostgreSQL.
    if amount > _MOST_YEN:
        raise ValueError(_("It must be %(le)s or less.") % {"le": _MOST_YEN})
    return int(amount)


class PaymentIn(Payload):
    customer: Number
    plan_year: Year
    paid_on: Day
    amount: Annotated[Quantity, AfterValidator(_whole)] = Field(description="In whole yen.")


PaymentChanges: Any = changes_to(PaymentIn)


class PaymentOut(Schema):
    id: int
    customer: str = Field(validation_alias="customer.number")
    plan_year: int
    paid_on: date
    amount: Yen = Field(validation_alias="yen")


class PaymentListing(Listing):
    customer: Annotated[Number | None, FilterLookup("customer__number")] = None
    plan_year: Year | None = None


@routes.get("payments", permission="billing.view_payment", response=ResultPage[PaymentOut])
def list_payments(request: ApiRequest, listing: Query[PaymentListing]) -> Any:
    """Of the balance-certificate fee."""
    return page_of(request, Payment.objects.select_related("customer"), listing)


@routes.get("payments/{id}", permission="billing.view_payment", response=PaymentOut)
def read_payment(request: ApiRequest, id: Serial) -> Any:
    return one_of(request, Payment.objects.all(), pk=id)


@routes.post("payments", permission="billing.add_payment", response={201: PaymentOut})
def create_payment(request: ApiRequest, body: PaymentIn, confirmation: Query[Confirmation]) -> Any:
    """A customer has one for a year's fee on any day."""
    with saving(request, confirmation, _FIELDS):
        payment = _save(request, Payment(), body)
    return Status(201, payment)


@routes.patch("payments/{id}", permission="billing.change_payment", response=PaymentOut)
def change_payment(
    request: ApiRequest, id: Serial, body: PaymentChanges, confirmation: Query[Confirmation]
) -> Any:
    with saving(request, confirmation, _FIELDS):
        stored = own(request, one_of(request, Payment.objects.all(), pk=id))
        return _save(request, stored, body)


def _save(request: ApiRequest, payment: Payment, body: Any) -> Payment:
    fill(request, payment, body, PARTIES)
    own(request, payment.customer)
    if body.amount is not None:
        payment.yen = body.amount
    payment.full_clean()
    payment.save()
    return payment
