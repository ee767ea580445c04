"""What a contract would pay."""

from datetime import date
from decimal import Decimal
from typing import Any

from ninja import Schema
from pydantic import Field

from hikaseki.api._routes.billing import WorkingStep
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._saving import fill, naming
from hikaseki.api._values import Day, Number, Payload, Quantity, SenAsYen
from hikaseki.billing.models import Reading
from hikaseki.billing.queries._quote import quote, working_of_quote
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.contracts.models import Contract

routes = Routes("Usage and billing")


class QuoteIn(Payload):
    contract: Number
    first_day: Day
    last_day: Day
    kwh: Quantity
    backup_kwh: Quantity = Decimal(0)


class _QuotedDays(Schema):
    first_day: date
    last_day: date
    plan_year: int


class QuotedLine(_QuotedDays):
    usage_kwh: int
    green_kwh: int
    billed_kwh: int
    amount: SenAsYen = Field(validation_alias="amount_sen")
    working: list[WorkingStep] = Field(description="How it is worked out, in Japanese.")


class QuotedHold(_QuotedDays):
    reason: HoldReason
    message: str


class QuoteOut(Schema):
    amount: SenAsYen | None = Field(description="In yen, with tax. Null if any day would be held.")
    lines: list[QuotedLine] = Field(description="Empty if the option covers none of the days.")
    holds: list[QuotedHold]


@routes.post("quotes", permission="billing.view_charge", only_reads=True, response=QuoteOut)
def quote_usage(request: ApiRequest, body: QuoteIn) -> Any:
    """What a run would charge for this reading, in place of any stored one of those days.

    It leaves out the yearly certificate fee, and saves nothing.
    """
    reading: Any = fill(request, Reading(), body, {"contract": (Contract, "number", "contract")})
    with naming({"__all__": "last_day"}):
        reading.full_clean(exclude=["site"])
    lines, holds = quote(reading.contract, reading.metered)
    plan = reading.contract.plan
    return {
        "amount": None if holds else sum(line.amount_sen for line in lines),
        "lines": [line._asdict() | {"working": working_of_quote(line, plan)} for line in lines],
        "holds": holds,
    }
