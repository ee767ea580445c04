"""A fiscal year of several accounts, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, QuerySet, Sum

from hikaseki.billing.models import Charge
from hikaseki.contracts.models import Contract, PriceOffer
from hikaseki.contracts.queries.revisions import open_offers
from hikaseki.contracts.rules.statuses import OfferStatus
from hikaseki.core.periods import fiscal_year
from hikaseki.portal.queries.access import CustomerAccount
from hikaseki.portal.queries.charges import charges_of


@dataclass(frozen=True)
class AccountYear:
    account: CustomerAccount
    contracts_in_force: int
    awaits_reply: bool
    usage_kwh: int = 0
    green_kwh: int = 0
    amount_sen: int = 0


def contracts_of_all(accounts: Sequence[CustomerAccount]) -> QuerySet[Contract]:
    return Contract.objects.filter(customer__in={account.customer.pk for account in accounts})


def account_years(
    accounts: Sequence[CustomerAccount], *, year: int, as_of: date
) -> list[AccountYear]:
    contracts, days = contracts_of_all(accounts), fiscal_year(year)
    owner = ("contract__customer", "contract__plan__retailer")
    charges = charges_of(contracts).filter(
        kind=Charge.Kind.OPTION, cycle__range=(days.start, days.last_day)
    )
    summed = charges.values_list(*owner).annotate(
        *map(Sum, ("usage_kwh", "green_kwh", "amount_sen"))
    )
    sums = {row[:2]: row[2:] for row in summed.order_by()}
    running = contracts.filter(is_void=False, first_day__lte=as_of).exclude(last_day__lt=as_of)
    counted = running.values_list("customer", "plan__retailer").annotate(Count("pk"))
    counts = {row[:2]: row[2] for row in counted.order_by()}
    own = PriceOffer.objects.filter(contract__in=contracts.values("pk"))
    offers = open_offers(as_of=as_of).filter(pk__in=list(own.values_list("pk", flat=True)))
    awaited = set(offers.filter(status=OfferStatus.NOTIFIED).values_list(*owner))
    keys = [(each.customer.pk, each.retailer.pk if each.retailer else 0) for each in accounts]
    return [
        AccountYear(account, counts.get(key, 0), key in awaited, *sums.get(key, ()))
        for account, key in zip(accounts, keys, strict=True)
    ]
