from django.http import HttpResponse

from hikaseki.portal import charts
from hikaseki.portal.queries.sources import allocated_years, sources_of
from hikaseki.portal.views.accounts import AccountRequest, chosen_year, customer_page, page_of, show


@customer_page
def sources(request: AccountRequest) -> HttpResponse:
    contracts = request.account.contracts
    years = allocated_years(contracts)
    year = chosen_year(request, years)
    if year is None:
        return show(request, "sources", tab="sources")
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
    )
