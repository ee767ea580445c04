"""Reading readings, runs, charges and holds."""

from datetime import date
from typing import Annotated, Any, Literal

from django.db.models import QuerySet
from django.http import HttpResponse
from ninja import FilterLookup, Query, Schema
from pydantic import Field
from pydantic_core import to_json

from hikaseki.api._finding import Listing, ResultPage, all_ids, batch_of, one_of, page_of
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._values import (
    Day,
    Figure,
    FirstOfMonth,
    Moment,
    MonthOf,
    Number,
    SenAsYen,
    Serial,
    Year,
)
from hikaseki.billing.models import BillingRun, Charge, Hold, Reading
from hikaseki.billing.queries._hand_over import as_seen_by
from hikaseki.billing.queries.working import _cited_clauses, working_of
from hikaseki.billing.rules.holds import HoldReason
from hikaseki.contracts.models import Plan
from hikaseki.core._read_once import one_report
from hikaseki.core._scoping import scope_of
from hikaseki.core.exact import yen_from_sen

routes = Routes("Usage and billing")
KindOfCharge = Literal["option", "fee"]


class ReadingOut(Schema):
    supply_point: str = Field(validation_alias="site.supply_point")
    first_day: date
    last_day: date
    kwh: Figure
    backup_kwh: Figure


class ReadingListing(Listing):
    supply_point: Annotated[Number | None, FilterLookup("site__supply_point")] = None
    last_day_from: Annotated[Day | None, FilterLookup("last_day__gte")] = None
    last_day_through: Annotated[Day | None, FilterLookup("last_day__lte")] = None


@routes.get("readings", permission="billing.view_reading", response=ResultPage[ReadingOut])
def list_readings(request: ApiRequest, listing: Query[ReadingListing]) -> Any:
    ids = None if listing.supply_point else all_ids(Reading)
    return page_of(request, Reading.objects.select_related("site"), listing, ids=ids)


class RunOut(Schema):
    """Totals are known once it has closed. For a limited token, all is about its own part."""

    number: int = Field(validation_alias="pk")
    month: MonthOf
    read_through: date
    is_open: bool
    started_at: Moment
    closed_at: Moment | None
    handed_over_at: Moment | None
    charge_count: int
    reversal_count: int
    green_kwh: int
    amount: SenAsYen = Field(validation_alias="amount_sen")


class RunListing(Listing):
    month: FirstOfMonth | None = None
    is_open: bool | None = None


@routes.get("runs", permission="billing.view_billingrun", response=ResultPage[RunOut])
def list_runs(request: ApiRequest, listing: Query[RunListing]) -> Any:
    page = page_of(request, BillingRun.objects.prefetch_related("hand_overs"), listing)
    with one_report():
        for run in page["results"]:
            as_seen_by(run, scope_of(request.user))
    return page


@routes.get("runs/{number}", permission="billing.view_billingrun", response=RunOut)
def read_run(request: ApiRequest, number: Serial) -> Any:
    return as_seen_by(one_of(request, BillingRun.objects.all(), pk=number), scope_of(request.user))


class LineOut(Schema):
    """A line for the main bill. A reversal repeats its charge with negative figures."""

    number: int = Field(description="Unique for good: 明細番号 in the hand-off file.")
    run: int
    month: MonthOf = Field(description="The run's.")
    contract: str
    customer: str
    supply_point: str
    plan: str
    kind: KindOfCharge
    first_day: date
    last_day: date
    plan_year: int
    green_kwh: int
    billed_kwh: int
    amount: SenAsYen = Field(description="In yen, with tax.")
    reverses: int | None = Field(description="In a reversal, the number of the line reversed.")


_LINE_COLUMNS = (
    *("pk", "run_id", "contract__number", "customer__number", "contract__site__supply_point"),
    *("plan_id", "kind", "first_day", "last_day", "plan_year", "green_kwh", "billed_kwh"),
    *("amount_sen", "is_reversal", "previous_id"),
)


def page_of_lines(
    request: ApiRequest, charges: QuerySet[Charge], listing: Listing, *, ids: range | None = None
) -> dict[str, Any]:
    """`LineOut`s as plain values, since models and schemas would take ten times as long."""
    page = page_of(request, charges.values_list(*_LINE_COLUMNS), listing, ids=ids)
    runs = BillingRun.objects.filter(pk__in={row[1] for row in page["results"]})
    months = {pk: month.isoformat()[:7] for pk, month in runs.values_list("pk", "month")}
    plans = dict(Plan.objects.values_list("pk", "code"))
    page["results"] = [
        {
            "number": pk,
            "run": run,
            "month": months[run],
            "contract": contract,
            "customer": customer,
            "supply_point": supply_point,
            "plan": plans[plan],
            "kind": kind,
            "first_day": first_day,
            "last_day": last_day,
            "plan_year": year,
            "green_kwh": green,
            "billed_kwh": billed,
            "amount": str(yen_from_sen(sen)),
            "reverses": previous if is_reversal else None,
        }
        for (
            pk, run, contract, customer, supply_point, plan, kind, first_day, last_day, year,
            green, billed, sen, is_reversal, previous,
        ) in page["results"]
    ]  # fmt: skip
    return page


def as_written(values: dict[str, Any]) -> HttpResponse:
    return HttpResponse(to_json(values), content_type="application/json; charset=utf-8")


class WorkingStep(Schema):
    title: str
    lines: list[str]
    clause: str = Field(description="The clause of the plan's terms that it follows.")


class ChargeOut(LineOut):
    usage_kwh: int
    read_on: date
    is_migrated: bool = Field(description="The old system billed it, so it has no amount here.")
    is_recall: bool = Field(description="A reversal by which a go-live date took a charge back.")
    working: list[WorkingStep] | None = Field(description="How it was worked out, in Japanese.")


class ChargeListing(Listing):
    contract: Annotated[Number | None, FilterLookup("contract__number")] = None
    customer: Annotated[Number | None, FilterLookup("contract__customer__number")] = None
    plan: Annotated[Number | None, FilterLookup("plan__code")] = None
    plan_year: Year | None = None
    kind: KindOfCharge | None = None


def _in_detail(lines: list[dict[str, Any]], *, with_working: bool) -> None:
    """Makes `LineOut`s into `ChargeOut`s."""
    charges = Charge.objects.filter(pk__in=[line["number"] for line in lines])
    if with_working:
        charges = charges.prefetch_related("run", "plan", "previous__run", "previous__plan")
    by_number = {charge.pk: charge for charge in charges}
    for line in lines:
        charge = by_number[line["number"]]
        for name in ("usage_kwh", "read_on", "is_migrated", "is_recall"):
            line[name] = getattr(charge, name)
        line["working"] = None
        if with_working:
            # A run from before runs kept their clauses would look them up for each line.
            cited = charge.previous if charge.is_reversal and charge.previous else charge
            cited.run.clauses[str(cited.plan_id)] = _cited_clauses(cited)
            line["working"] = working_of(charge)


@routes.get("charges", permission="billing.view_charge", response=ResultPage[ChargeOut])
def list_charges(
    request: ApiRequest,
    listing: Query[ChargeListing],
    run: Serial | None = None,
    month: FirstOfMonth | None = None,
    with_working: bool = False,
) -> Any:
    """The whole ledger, for looking things up. To bill from it, use `hand-offs`: while a run is
    open, lines may appear among those that a page has passed.
    """
    charges: QuerySet[Charge] = Charge.objects.all()
    ids = None if listing.contract or listing.customer else all_ids(Charge)
    if asked := {name: value for name, value in {"pk": run, "month": month}.items() if value}:
        runs = list(BillingRun.objects.filter(**asked).values_list("pk", "closed_at"))
        if ids is None:
            charges = charges.filter(run__in=[pk for pk, _closed_at in runs])
        else:
            charges, ids = batch_of(charges, "run", runs)
    page = page_of_lines(request, charges, listing, ids=ids)
    _in_detail(page["results"], with_working=with_working)
    return as_written(page)


@routes.get("charges/{number}", permission="billing.view_charge", response=ChargeOut)
def read_charge(request: ApiRequest, number: Serial) -> Any:
    """With its working."""
    one_of(request, Charge.objects.all(), pk=number)
    lines = page_of_lines(request, Charge.objects.filter(pk=number), ChargeListing())["results"]
    _in_detail(lines, with_working=True)
    return as_written(lines[0])


class HoldOut(Schema):
    """A reading or a fee that cannot be charged yet."""

    contract: str = Field(validation_alias="contract.number")
    kind: KindOfCharge
    first_day: date
    last_day: date
    plan_year: int
    reason: HoldReason
    message: str


class HoldListing(Listing):
    contract: Annotated[Number | None, FilterLookup("contract__number")] = None
    reason: HoldReason | None = None


@routes.get("holds", permission="billing.view_hold", response=ResultPage[HoldOut])
def list_holds(request: ApiRequest, listing: Query[HoldListing]) -> Any:
    return page_of(request, Hold.objects.select_related("contract"), listing)
