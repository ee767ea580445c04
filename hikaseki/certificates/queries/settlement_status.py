"""How far each year's settlement has come, and its line on the calendar."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, F, OuterRef, Subquery, Sum
from django.db.models.functions import Coalesce
from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.certificates.models import (
    Allocation,
    BankAccount,
    PaymentStatus,
    Settlement,
    SettlementPayment,
    ShortfallDeclaration,
)
from hikaseki.certificates.queries.allocations import current_coverages
from hikaseki.certificates.queries.settlements import (
    count_repriced,
    liabilities,
    unclaimed_settlements,
    unclosed_declarations,
)
from hikaseki.certificates.rules.settlement import payment_deadline
from hikaseki.core._read_once import read_once
from hikaseki.core.obligations import Obligation, State
from hikaseki.core.periods import fiscal_year

_DAYS_SHOWN_ONCE_DONE = 90


@dataclass(frozen=True)
class SettlementStatus:
    year: int
    due_on: date
    # Contracts notified; of those, the ones with no confirmed allocation, and the ones whose
    # shortfall in it, or price, is not what was last settled.
    notified: int
    unallocated: int
    unsettled: int
    settled_yen: int
    # Customers with something outside any payment; of those, the ones with no account.
    unpaid: int
    without_account: int
    overpaid: int
    # In files that are not yet marked as paid.
    released_yen: int
    paid_yen: int
    # Notified contracts, opted out or not, whose final notice has not been issued.
    unclosed: int = 0

    @property
    def is_done(self) -> bool:
        unfinished = (self.unallocated, self.unsettled, self.unclosed, self.unpaid)
        return not (any(unfinished) or self.released_yen)


@read_once
def declared_years() -> list[int]:
    return list(
        ShortfallDeclaration.objects.order_by("year").values_list("year", flat=True).distinct()
    )


def settlement_status(*, year: int) -> SettlementStatus:
    """Counted by the database, and only contracts with corrected charges are recomputed."""
    if year not in declared_years():
        return SettlementStatus(year, payment_deadline(year), 0, 0, 0, 0, 0, 0, 0, 0, 0)
    notified = liabilities(year=year)
    allocated = Allocation.objects.current().filter(year=year).values("holder")
    coverage = current_coverages(year=year).filter(contract=OuterRef("contract"))
    settled = Settlement.objects.filter(year=year, contract=OuterRef("contract"))
    last_settled = settled.order_by("-version").values(kwh=F("green_kwh") - F("covered_kwh"))
    compared = notified.alias(
        short=Coalesce(Subquery(coverage.values("shortfall_kwh")[:1]), 0),
        settled=Coalesce(Subquery(last_settled[:1]), 0),
    )
    repriced = count_repriced(declarations=compared.filter(short=F("settled")), year=year)
    account = BankAccount.objects.filter(customer=OuterRef("contract__customer"))
    balances = (
        unclaimed_settlements(year=year)
        .values("contract__customer", "contract__plan__retailer")
        .annotate(balance=Sum("difference_yen"))
    )
    payments = SettlementPayment.objects.filter(year=year).values_list("status")
    yen_by_status = dict(payments.annotate(Sum("yen")))
    return SettlementStatus(
        year=year,
        due_on=payment_deadline(year),
        notified=notified.count(),
        unallocated=notified.exclude(contract__plan__holder__in=allocated).count(),
        unsettled=compared.exclude(short=F("settled")).count() + repriced,
        settled_yen=Settlement.objects.filter(year=year).aggregate(
            yen=Sum("difference_yen", default=0)
        )["yen"],
        unpaid=balances.filter(balance__gt=0).count(),
        without_account=balances.filter(~Exists(account), balance__gt=0).count(),
        overpaid=balances.filter(balance__lt=0).count(),
        released_yen=yen_by_status.get(PaymentStatus.RELEASED, 0),
        paid_yen=yen_by_status.get(PaymentStatus.PAID, 0),
        unclosed=unclosed_declarations(year=year).count(),
    )


def settlement_url(year: int) -> str:
    return f"{reverse('admin:shortfall')}?year={year}"


def obligations(*, as_of: date) -> Iterator[Obligation]:
    for year in declared_years():
        status = settlement_status(year=year)
        if status.is_done and (as_of - status.due_on).days > _DAYS_SHOWN_ONCE_DONE:
            continue
        state, blocked_by = _state(status, as_of)
        yield Obligation(
            key=f"shortfall-settlement:{year}",
            what=_("Pay the shortfall settlements of fiscal %(year)s") % {"year": year},
            for_whom=_("Contracts notified of a shortfall"),
            due_on=status.due_on,
            state=state,
            count=status.notified,
            blocked_by=blocked_by,
            link=settlement_url(year),
            warning_days=31,
        )


def _state(status: SettlementStatus, as_of: date) -> tuple[State, str]:
    if as_of < fiscal_year(status.year).end:
        return State.UPCOMING, ""
    if status.is_done:
        return State.DONE, ""
    if status.unallocated:
        return State.BLOCKED, _("The year's allocation is not confirmed.")
    if status.without_account:
        return State.BLOCKED, _("%(count)s customers have no bank account registered.") % {
            "count": status.without_account
        }
    return State.READY, ""
