from django.http import HttpResponse

from hikaseki.contracts.rules.statuses import OfferStatus
from hikaseki.core import clock
from hikaseki.core.periods import fiscal_year_of
from hikaseki.portal import charts
from hikaseki.portal.queries.charges import statements, usage_by_cycle
from hikaseki.portal.queries.contracts import announced_prices, offers_to
from hikaseki.portal.queries.notices import deliveries_of
from hikaseki.portal.queries.sources import allocated_years, sources_of
from hikaseki.portal.views.accounts import AccountRequest, customer_page, show

_RECENT_NOTICES = 5


@customer_page
def home(request: AccountRequest) -> HttpResponse:
    account, today = request.account, clock.today()
    contracts = account.contracts
    year = next(iter(allocated_years(contracts)), None)
    return show(
        request,
        "home",
        tab="home",
        awaiting_reply=offers_to(account, as_of=today).filter(status=OfferStatus.NOTIFIED).exists(),
        latest=next(iter(statements(account)), None),
        prices=announced_prices(account.plans, from_year=fiscal_year_of(today) + 1),
        chart=charts.usage_chart(usage_by_cycle(contracts)),
        deliveries=deliveries_of(account)[:_RECENT_NOTICES],
        sources_year=year,
        sources_chart=year and charts.sources_chart(sources_of(contracts, year=year)),
    )
