from django.http import Http404, HttpResponseBase

from hikaseki.notices.reporting.workbook import reporting_workbook
from hikaseki.portal import charts
from hikaseki.portal.queries.sources import allocated_years, sources_of
from hikaseki.portal.views._reporting import chosen_workbook, reporting_context
from hikaseki.portal.views.accounts import AccountRequest, chosen_year, customer_page, page_of, show
from hikaseki.portal.views.downloads import download


@customer_page
def sources(request: AccountRequest) -> HttpResponseBase:
    if "period" in request.GET:
        return chosen_workbook(request)
    contracts = request.account.contracts
    years = allocated_years(contracts)
    year = chosen_year(request, years)
    if year is None:
        return show(request, "sources", tab="sources", **reporting_context(request, None))
    found = sources_of(contracts, year=year)
    return show(
        request,
        "sources",
        tab="sources",
        years=years,
        year=year,
        sources=found,
        chart=charts.sources_chart(found),
        page=page_of(request, found.sources),
        **reporting_context(request, year),
    )


@customer_page
def workbook(request: AccountRequest, year: int) -> HttpResponseBase:
    account = request.account
    if year not in allocated_years(account.contracts):
        raise Http404
    content = reporting_workbook(customer=account.customer, year=year, retailer=account.retailer)
    return download(content, f"報告用データ_{year}年度.xlsx")
