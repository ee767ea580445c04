"""Usage, monthly statements, and each charge's working."""

from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404

from hikaseki.billing.models import Charge
from hikaseki.billing.queries._explanation import corrections_of
from hikaseki.billing.queries.working import working_of
from hikaseki.core import clock
from hikaseki.core.admin.downloads import table_response
from hikaseki.core.periods import Month
from hikaseki.portal import charts
from hikaseki.portal.queries import charges
from hikaseki.portal.queries.notices import letterhead_of
from hikaseki.portal.statement import COLUMNS, statement_pdf, statement_rows
from hikaseki.portal.views.accounts import AccountRequest, chosen_year, customer_page, page_of, show
from hikaseki.portal.views.downloads import download


@customer_page
def usage(request: AccountRequest) -> HttpResponse:
    contracts = request.account.contracts
    years = charges.usage_years(contracts)
    year = chosen_year(request, years)
    months = charges.usage_by_cycle(contracts, fiscal_year=year)
    return show(
        request,
        "usage",
        tab="usage",
        years=years,
        year=year,
        totals={
            name: sum(getattr(totals, name) for totals in months.values() if totals)
            for name in ("usage_kwh", "green_kwh", "amount_sen")
        },
        has_migrated=year and charges.has_migrated_usage(contracts, fiscal_year=year),
        chart=charts.usage_chart(months),
        page=page_of(request, charges.statements(request.account), size=charges.MONTHS_PER_YEAR),
    )


@customer_page
def statement(request: AccountRequest, month: Month) -> HttpResponse:
    statements = {totals.month: totals for totals in charges.statements(request.account)}
    if month not in statements:
        raise Http404
    return show(
        request,
        "statement",
        tab="usage",
        totals=statements[month],
        page=page_of(request, charges.statement_lines(request.account, month)),
        earlier=max((other for other in statements if other < month), default=None),
        later=min((other for other in statements if other > month), default=None),
    )


@customer_page
def statement_as_pdf(request: AccountRequest, month: Month) -> HttpResponseBase:
    lines = _lines(request, month)
    pdf = statement_pdf(
        letterhead=letterhead_of(lines[0].plan.retailer_id),
        customer=request.account.customer,
        month=month,
        lines=lines,
        dated=clock.today(),
    )
    return download(pdf, f"ご利用明細_{month}.pdf")


@customer_page
def statement_as_csv(request: AccountRequest, month: Month) -> HttpResponseBase:
    rows = statement_rows(month, _lines(request, month))
    return table_response(f"ご利用明細_{month}", COLUMNS, rows, "csv")


@customer_page
def charge(request: AccountRequest, pk: int) -> HttpResponse:
    own = charges.charges_in_detail(request.account.contracts)
    charge = get_object_or_404(own, pk=pk)
    return show(
        request,
        "charge",
        tab="usage",
        charge=charge,
        steps=working_of(charge),
        corrections=corrections_of(charge, among=own),
        reversal=own.filter(previous=charge, is_reversal=True).first(),
    )


def _lines(request: AccountRequest, month: Month) -> list[Charge]:
    lines = list(charges.statement_lines(request.account, month).defer("inputs"))
    if not lines:
        raise Http404
    return lines
