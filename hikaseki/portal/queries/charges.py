"""An account's charges and usage.

Usage comes from charges, never from a site's readings, which may be an earlier occupant's.
"""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max, QuerySet, Sum

from hikaseki.billing.models import Charge
from hikaseki.contracts.models import Contract
from hikaseki.core.periods import Month, fiscal_year_of
from hikaseki.portal.queries.access import CustomerAccount

MONTHS_PER_YEAR = 12


@dataclass(frozen=True)
class MonthTotals:
    """A month's kWh and amount, net of reversals."""

    month: Month
    usage_kwh: int
    green_kwh: int
    amount_sen: int


def charges_of(contracts: QuerySet[Contract]) -> QuerySet[Charge]:
    """The charges that customers see: closed runs' only, so no total is half a month's."""
    own = Charge.objects.unrecalled().filter(contract__in=contracts.values("pk"))
    return own.filter(run__is_open=False)


def charges_in_detail(contracts: QuerySet[Contract]) -> QuerySet[Charge]:
    return _billed_here(contracts).select_related("run", "plan", "contract__site")


def _billed_here(contracts: QuerySet[Contract]) -> QuerySet[Charge]:
    """What the old system billed counts as usage, and is on no statement."""
    return charges_of(contracts).filter(is_migrated=False)


def has_migrated_usage(contracts: QuerySet[Contract], *, fiscal_year: int) -> bool:
    cycles = (date(fiscal_year, 4, 1), date(fiscal_year + 1, 3, 1))
    return charges_of(contracts).filter(is_migrated=True, cycle__range=cycles).exists()


def usage_by_cycle(
    contracts: QuerySet[Contract], *, fiscal_year: int | None = None
) -> dict[Month, MonthTotals | None]:
    """A fiscal year's cycles, or else the latest twelve. Empty if nothing was ever charged."""
    options = charges_of(contracts).filter(kind=Charge.Kind.OPTION)
    if fiscal_year is not None:
        first = Month(fiscal_year, 4)
    elif latest := options.aggregate(latest=Max("cycle"))["latest"]:
        first = Month.of(latest) - (MONTHS_PER_YEAR - 1)
    else:
        return {}
    months = [first + index for index in range(MONTHS_PER_YEAR)]
    found = options.filter(cycle__range=(first.first_day, months[-1].first_day))
    totals = {row.month: row for row in _totals_by(found, "cycle")}
    return {month: totals.get(month) for month in months}


def usage_years(contracts: QuerySet[Contract]) -> list[int]:
    """The fiscal years that have charges, newest first."""
    cycles = charges_of(contracts).values_list("cycle", flat=True).distinct()
    return sorted({fiscal_year_of(cycle) for cycle in cycles}, reverse=True)


def statements(account: CustomerAccount) -> list[MonthTotals]:
    """The totals of each billing month, newest first."""
    return _totals_by(_billed_here(account.contracts), "run__month")[::-1]


def statement_lines(account: CustomerAccount, month: Month) -> QuerySet[Charge]:
    # Two exclusions use no index. Given an equality, SQLite would read the month's whole run.
    lines = (
        charges_in_detail(account.contracts)
        .exclude(run__month__lt=month.first_day)
        .exclude(run__month__gt=month.first_day)
    )
    return lines.order_by("contract__number", "first_day", "kind", "sequence")


def _totals_by(charges: QuerySet[Charge], field: str) -> list[MonthTotals]:
    rows: QuerySet[Charge, tuple[date, int, int, int]] = (
        charges.values_list(field)
        .annotate(Sum("usage_kwh"), Sum("green_kwh"), Sum("amount_sen"))
        .order_by(field)
    )
    return [MonthTotals(Month.of(day), *sums) for day, *sums in rows]
