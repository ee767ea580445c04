"""The calendar's lines for what a short year leaves open: a decision, accounts, overpayments."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.conf import settings
from django.db.models import Max, Sum
from django.utils.translation import gettext as _

from hikaseki.certificates.models import Allocation, BankAccount
from hikaseki.certificates.queries.settlement_status import declared_years, settlement_url
from hikaseki.certificates.queries.settlements import open_balances, unclaimed_settlements
from hikaseki.certificates.queries.shortfalls import undecided_shortfalls
from hikaseki.certificates.queries.transfers import account_of
from hikaseki.certificates.rules.settlement import payment_deadline
from hikaseki.core import formats
from hikaseki.core.admin.columns import list_url
from hikaseki.core.obligations import Obligation, State

_TIME_TO_RECOVER = timedelta(days=30)


def obligations(*, as_of: date) -> Iterator[Obligation]:
    yield from _decisions(as_of)
    for year in declared_years():
        yield from _overpayments(year)
        if settings.HIKASEKI_FOUR_EYES:
            yield from _accounts_to_approve(year)


def _decisions(as_of: date) -> Iterator[Obligation]:
    short = Allocation.objects.current().filter(shortfall_kwh__gt=0)
    for year in sorted(set(short.values_list("year", flat=True))):
        if count := undecided_shortfalls(year=year).count():
            yield Obligation(
                key=f"shortfall-decision:{year}",
                what=_("Decide whether to notify the shortfall of fiscal %(year)s")
                % {"year": year},
                for_whom=_("Contracts that are short"),
                # The yearly notice shows customers the shortfall by then.
                due_on=date(year + 1, 7, 31),
                # Being short is normal until the year is over.
                state=State.READY if as_of >= date(year + 1, 4, 1) else State.UPCOMING,
                count=count,
                link=settlement_url(year),
                warning_days=61,
            )


def _overpayments(year: int) -> Iterator[Obligation]:
    overpaid = list(
        unclaimed_settlements(year=year)
        .values("contract__customer", "contract__plan__retailer")
        .annotate(balance=Sum("difference_yen"), since=Max("settled_on"))
        .filter(balance__lt=0)
    )
    if overpaid:
        since = min(row["since"] for row in overpaid)
        yen = formats.number(-sum(row["balance"] for row in overpaid))
        yield Obligation(
            key=f"overpayment:{year}:{since}",
            what=_("Recover the overpaid settlements of fiscal %(year)s (%(yen)s yen)")
            % {"year": year, "yen": yen},
            for_whom=_("Customers"),
            due_on=since + _TIME_TO_RECOVER,
            state=State.READY,
            count=len(overpaid),
            link=settlement_url(year),
            warning_days=_TIME_TO_RECOVER.days,
        )


def _accounts_to_approve(year: int) -> Iterator[Obligation]:
    unpaid = [row for row in open_balances(year=year) if row.yen > 0]
    owners: set[Any] = {row.customer for row in unpaid} | {row.retailer for row in unpaid}
    if count := sum(account.awaits_approval for account in filter(None, map(account_of, owners))):
        yield Obligation(
            key=f"account-approval:{year}",
            what=_("Approve the bank accounts for the settlements of fiscal %(year)s")
            % {"year": year},
            for_whom=_("Customers"),
            due_on=payment_deadline(year),
            state=State.READY,
            count=count,
            link=list_url(BankAccount),
            warning_days=61,
        )
