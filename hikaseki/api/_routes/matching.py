"""Reading how much of the use was matched, half hour by half hour."""

from datetime import date
from typing import Annotated, Any, Literal

from django.db.models import QuerySet
from django.http import Http404
from django.utils.translation import gettext as _
from ninja import FilterLookup, Query, Schema
from pydantic import Field

from hikaseki.api._finding import Listing, ResultPage, one_of, page_of
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.api._values import Figure, Number, Year
from hikaseki.contracts.models import Contract, Customer
from hikaseki.core._scoping import visible
from hikaseki.matching.queries._reports import matched_half_hours, matching_report, scores_of
from hikaseki.matching.queries._scored import with_half_hours
from hikaseki.matching.rules._labels import clock_of
from hikaseki.matching.rules._scores import MatchTotals, kwh_of

routes = Routes("Half-hourly matching")
_PERMISSION = "matching.view_sitemonth"


class MatchOut(Schema):
    year: int
    load_kwh: Figure
    matched_kwh: Figure
    score: Figure | None = Field(description="In percent, by half hour. Null if nothing was used.")
    hourly_score: Figure | None
    yearly_coverage: Figure | None = Field(description="In percent. Never below either score.")
    is_estimated: bool = Field(description="Whether an area's output stands in for a facility's.")
    half_hours: int = Field(description="Those counted, added up over the contracts.")
    half_hours_left_out: int = Field(description="Those with no load figure.")


class ContractMatchOut(MatchOut):
    contract: str
    first_day: date
    last_day: date


class SupplyOut(Schema):
    facility_code: str = Field(description="Empty for certificates that cannot match.")
    facility_name: str
    source_type: str
    curve: Literal["metered", "estimated", "none"]
    kwh: Figure


class HalfHourOut(Schema):
    starts_at: str = Field(description="As 0:00 or 23:30.")
    load_kwh: Figure
    supply_kwh: Figure
    matched_kwh: Figure


class DatedHalfHourOut(HalfHourOut):
    day: date


class MonthScoresOut(Schema):
    month: str
    scores: list[Figure | None] = Field(description="For each hour of the clock, from 0:00.")


class MatchingReportOut(MatchOut):
    supplies: list[SupplyOut]
    typical_day: list[HalfHourOut]
    by_month_and_hour: list[MonthScoresOut]


class MatchListing(Listing):
    contract: Annotated[Number | None, FilterLookup("number")] = None
    customer: Annotated[Number | None, FilterLookup("customer__number")] = None
    plan: Annotated[Number | None, FilterLookup("plan__code")] = None


@routes.get("matching", permission=_PERMISSION, response=ResultPage[ContractMatchOut])
def list_matching(request: ApiRequest, year: Year, listing: Query[MatchListing]) -> Any:
    """Each contract that has half hours in a confirmed year.

    A page may be short, or even empty, and still have a `next`.
    """
    page = page_of(request, with_half_hours(Contract.objects.all()).values_list("pk"), listing)
    contracts = Contract.objects.filter(pk__in=[pk for (pk,) in page["results"]])
    results = [
        _figures(match, year)
        | {"contract": contract.number}
        | {"first_day": contract.window[0].start, "last_day": contract.window[-1].last_day}
        for contract, match, _supplies in sorted(scores_of(contracts, year=year))
    ]
    return page | {"results": results}


@routes.get("matching/customers/{path:number}", permission=_PERMISSION, response=MatchingReportOut)
def read_customer_matching(request: ApiRequest, number: Number, year: Year) -> Any:
    """A customer's contracts added up, as the portal shows them."""
    customer = one_of(request, Customer.objects.all(), number=number)
    return _report(visible(customer.contracts.all(), request.user), year)


@routes.get("matching/contracts/{path:number}", permission=_PERMISSION, response=MatchingReportOut)
def read_contract_matching(request: ApiRequest, number: Number, year: Year) -> Any:
    return _report(_only(request, number), year)


@routes.get(
    "matching/half-hours/{path:number}",
    permission=_PERMISSION,
    response=ResultPage[DatedHalfHourOut],
)
def list_matched_half_hours(request: ApiRequest, number: Number, year: Year) -> Any:
    """Each half hour of a contract's year that has a load figure, all on one page."""
    return {"results": matched_half_hours(_only(request, number), year=year), "next": None}


def _only(request: ApiRequest, number: str) -> QuerySet[Contract]:
    return Contract.objects.filter(pk=one_of(request, Contract.objects.all(), number=number).pk)


def _figures(match: MatchTotals, year: int) -> dict[str, Any]:
    return {
        "year": year,
        "load_kwh": match.load_kwh,
        "matched_kwh": match.matched_kwh,
        "score": match.score,
        "hourly_score": match.hourly_score,
        "yearly_coverage": match.coverage,
        "is_estimated": bool(match.estimated),
        "half_hours": match.half_hours,
        "half_hours_left_out": match.left_out,
    }


def _report(contracts: QuerySet[Contract], year: int) -> dict[str, Any]:
    report = matching_report(contracts, year=year)
    if report is None:
        raise Http404(_("That year is not confirmed, or has no half hours."))
    supplies = [
        {
            "facility_code": each.plant.code if each.plant else "",
            "facility_name": each.plant.name if each.plant else "",
            "source_type": each.plant.source_type if each.plant else "",
            "curve": each.kind.value,
            "kwh": each.kwh,
        }
        for each in report.supplies
    ]
    typical_day = [
        {"starts_at": clock_of(slot)}
        | {f"{name}_kwh": kwh_of(wh) for name, wh in mean._asdict().items()}
        for slot, mean in enumerate(report.typical_day)
        if mean
    ]
    months = [
        {"month": str(month), "scores": row} for month, row in report.by_month_and_hour.items()
    ]
    details = {"supplies": supplies, "typical_day": typical_day, "by_month_and_hour": months}
    return _figures(report.total, year) | details
