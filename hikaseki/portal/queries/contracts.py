"""An account's contracts and their prices."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet

from hikaseki.billing.queries.large_corrections import _waiting_rates
from hikaseki.billing.rules.rates import RateKind
from hikaseki.contracts.choices import Party
from hikaseki.contracts.models import (
    Contract,
    ContractRequest,
    ContractTerms,
    Plan,
    PlanPrice,
    PriceOffer,
)
from hikaseki.contracts.queries.revisions import open_offers
from hikaseki.contracts.queries.status import with_status
from hikaseki.contracts.rules._price_rules import PricedDays, Tariff
from hikaseki.contracts.rules.metering import cycle_holding
from hikaseki.contracts.rules.statuses import RequestStatus
from hikaseki.core.periods import fiscal_year, fiscal_year_of
from hikaseki.core.search import LONGEST_TERM
from hikaseki.core.text import fold, match_key
from hikaseki.notices.models import Notice
from hikaseki.notices.queries.notices import public_notices
from hikaseki.portal.queries.access import CustomerAccount


def contracts_of(account: CustomerAccount, *, as_of: date, term: str = "") -> QuerySet[Contract]:
    """The account's contracts that match a search, each with its `status`."""
    listed = account.contracts.select_related("site", "plan").order_by("number")
    contracts = with_status(listed, day=as_of)
    term = term.replace("\0", "")[:LONGEST_TERM]
    if not (key := match_key(term)):
        return contracts
    # Not `core.search`, whose indexes span all customers: one customer's rows are few.
    handed_over = account.contracts.exclude(own_site_name="").values_list("pk", "own_site_name")
    return contracts.filter(
        Q(site__name_key__contains=key, own_site_name="")
        | Q(pk__in=[pk for pk, name in handed_over if key in match_key(name)])
        | Q(number__icontains=fold(term))
        | Q(site__supply_point__contains=key.replace("-", "") or key)
    )


def offers_to(account: CustomerAccount, *, as_of: date) -> QuerySet[PriceOffer]:
    """The price offers that the account can still answer."""
    own = PriceOffer.objects.filter(contract__in=account.contracts.values("pk"))
    # Listed first, so that no planner starts from all of a large revision's offers.
    offers = open_offers(as_of=as_of).filter(pk__in=list(own.values_list("pk", flat=True)))
    return offers.order_by("revision__starts_on", "revision", "contract__number")


def requests_of(contract: Contract, *, as_of: date) -> QuerySet[ContractRequest]:
    """The requests that a customer sees: its own, and the retailer's once they are final."""
    told = Q(requested_by=Party.CUSTOMER) | Q(status=RequestStatus.ACCEPTED)
    requests = contract.requests.filter(told, requested_on__lte=as_of)
    return requests.select_related("new_plan").order_by("-requested_on", "-pk")


def shown_day(contract: Contract, as_of: date) -> date:
    """Today, or the nearest day on which the contract is in force."""
    return min(max(as_of, contract.first_day), contract.last_day or date.max)


def terms_from(contract: Contract, *, as_of: date) -> list[ContractTerms]:
    """The version in force, then those to come, short of any price not yet notified."""
    day = shown_day(contract, as_of)
    versions = list(contract.terms.all())
    begun = [version for version in versions if version.starts_on <= day] or versions[:1]
    untold = contract.price_offers.filter(revision__notified_on__gt=as_of)
    horizon = min([contract.period.end, *untold.values_list("revision__starts_on", flat=True)])
    coming = [version for version in versions[len(begun) :] if version.starts_on < horizon]
    return begun[-1:] + coming


def tariff_of(contract: Contract, terms: ContractTerms, *, as_of: date) -> Tariff | None:
    """The price to show, unless none is entered, or it is next year's and not announced yet."""
    day = shown_day(contract, as_of)
    plan = contract.plan.on(day)
    if contract.price_is_fixed:
        return None if terms.unit_price is None else Tariff(terms.unit_price)
    year = fiscal_year_of(day)
    is_ahead = plan.price_rule.is_yearly and year > fiscal_year_of(as_of)
    if is_ahead and not _announcements().filter(plan=plan, year=year).exists():
        return None
    tariffs = [(price.starts_on, price.tariff) for price in plan.prices.order_by("starts_on")]
    days = PricedDays(cycle_holding(day, contract.site.metering_days), day, day)
    return plan.price_rule.select(tariffs, terms.unit_price, days)


def unit_price_of(contract: Contract, terms: ContractTerms, *, as_of: date) -> Decimal | None:
    tariff = tariff_of(contract, terms, as_of=as_of)
    return tariff.unit_price if tariff else None


@dataclass(frozen=True)
class AnnouncedPrice:
    plan: Plan
    year: int
    unit_price: Decimal
    notice: Notice


def announced_prices(plans: list[Plan], *, from_year: int = 0) -> list[AnnouncedPrice]:
    """The yearly prices that were announced, newest first. Until then a price is private."""
    by_id = {plan.pk: plan for plan in plans if plan.owes_price_announcement}
    notices = _announcements().filter(plan__in=list(by_id), year__gte=from_year).order_by("-year")
    # The earliest of a year comes last, and wins.
    prices = {
        (price.plan_id, fiscal_year_of(price.starts_on)): price.unit_price
        for price in PlanPrice.objects.filter(plan__in=list(by_id))
    }
    # One that waits for an approver is not the one that was announced.
    for rate in _waiting_rates() if prices else ():
        if rate.kind == RateKind.PRICE:
            prices.pop((int(rate.key), fiscal_year_of(date.fromisoformat(rate.starts_on))), None)
    return [
        AnnouncedPrice(
            by_id[notice.plan_id].on(fiscal_year(notice.year).start),
            notice.year,
            prices[key],
            notice,
        )
        for notice in notices
        if (key := (notice.plan_id, notice.year)) in prices
    ]


def _announcements() -> QuerySet[Notice]:
    return public_notices().filter(kind=Notice.Kind.PRICE_ANNOUNCEMENT).defer("content")
