from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from hikaseki.billing.queries._explanation import standing_lines
from hikaseki.contracts.queries.requests import kind_problem, request_kinds
from hikaseki.core import clock
from hikaseki.core.periods import fiscal_year_of
from hikaseki.portal import charts
from hikaseki.portal.operations.requests import can_withdraw
from hikaseki.portal.queries import contracts as queries
from hikaseki.portal.queries._replies import as_shown, replies_about
from hikaseki.portal.queries.charges import MONTHS_PER_YEAR, charges_in_detail, usage_by_cycle
from hikaseki.portal.queries.sources import allocated_years, sources_of
from hikaseki.portal.views.accounts import AccountRequest, customer_page, page_of, show
from hikaseki.portal.views.requests import TITLES


@customer_page
def contracts(request: AccountRequest) -> HttpResponse:
    term = request.GET.get("q", "")
    found = queries.contracts_of(request.account, as_of=clock.today(), term=term)
    plans = request.account.plans if request.account.may_request else []
    kinds = [
        each for each in TITLES.items() if not all(kind_problem(plan, each[0]) for plan in plans)
    ]
    page = page_of(request, found)
    return show(request, "contracts", tab="contracts", term=term, page=page, kinds=kinds)


@customer_page
def contract(request: AccountRequest, pk: int) -> HttpResponse:
    account, today = request.account, clock.today()
    contract = get_object_or_404(queries.contracts_of(account, as_of=today), pk=pk)
    only = account.contracts.filter(pk=pk)
    year = next(iter(allocated_years(only)), None)
    charges = standing_lines(charges_in_detail(only)).order_by("-first_day", "kind")
    shown_day = queries.shown_day(contract, today)
    next_year = fiscal_year_of(today) + 1
    kinds = request_kinds(contract=contract, as_of=today) if account.may_request else []
    follows_plan_price = not contract.price_is_fixed and today in contract.period
    return show(
        request,
        "contract",
        tab="contracts",
        contract=contract,
        site_today=contract.site.on(shown_day),
        plan_today=contract.plan.on(shown_day),
        versions=[
            (terms, queries.tariff_of(contract, terms, as_of=today))
            for terms in queries.terms_from(contract, as_of=today)
        ],
        term=contract.term_calendar.term_holding(shown_day),
        prices=follows_plan_price
        and queries.announced_prices([contract.plan], from_year=next_year),
        offers=queries.offers_to(account, as_of=today).filter(contract=contract),
        kinds=[(kind, TITLES[kind]) for kind in kinds],
        replies=list(as_shown(replies_about(only))),
        requests=[
            (asked, account.may_request and can_withdraw(asked, as_of=today))
            for asked in queries.requests_of(contract, as_of=today)
        ],
        chart=charts.usage_chart(usage_by_cycle(only)),
        page=page_of(request, charges, size=MONTHS_PER_YEAR),
        sources=year and sources_of(only, year=year),
    )
