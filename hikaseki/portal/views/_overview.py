"""Pages that span a user's customer numbers, or an account's contracts."""

from django.http import HttpResponse

from hikaseki.contracts.choices import Party
from hikaseki.contracts.models import ContractRequest
from hikaseki.core import clock
from hikaseki.core.periods import fiscal_year_of
from hikaseki.portal.queries._overview import account_years, contracts_of_all
from hikaseki.portal.queries._replies import as_shown, replies_about
from hikaseki.portal.queries.charges import usage_years
from hikaseki.portal.views.accounts import AccountRequest, chosen_year, customer_page, page_of, show


@customer_page
def overview(request: AccountRequest) -> HttpResponse:
    today = clock.today()
    years = usage_years(contracts_of_all(request.accounts))
    year = chosen_year(request, years) or fiscal_year_of(today)
    rows = account_years(request.accounts, year=year, as_of=today)
    names = ("usage_kwh", "green_kwh", "amount_sen")
    return show(
        request,
        "overview",
        tab="",
        years=years,
        year=year,
        page=page_of(request, rows),
        totals={name: sum(getattr(row, name) for row in rows) for name in names},
    )


@customer_page
def history(request: AccountRequest) -> HttpResponse:
    contracts = request.account.contracts
    shows_replies = "replies" in request.GET
    requests = ContractRequest.objects.filter(
        contract__in=contracts.values("pk"),
        requested_by=Party.CUSTOMER,
        requested_on__lte=clock.today(),
    )
    requests = requests.select_related("contract__site", "new_plan").order_by("-pk")
    page = page_of(request, replies_about(contracts) if shows_replies else requests)
    shown = {"shows_replies": shows_replies, "replies": shows_replies and list(as_shown(page))}
    return show(request, "history", tab="contracts", page=page, **shown)
