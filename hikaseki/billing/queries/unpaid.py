from dataclasses import dataclass
from datetime import date

from hikaseki.billing.queries.fees import fee_balances
from hikaseki.contracts.models import Customer
from hikaseki.core.periods import fiscal_year_of

YEARS_FOLLOWED = 3
MOST_LISTED = 50


@dataclass(frozen=True)
class UnpaidFees:
    count: int
    # The oldest first: the customer, the plan year and the yen still owed.
    listed: list[tuple[Customer, int, int]]


def unpaid_fees(*, as_of: date) -> UnpaidFees:
    this_year = fiscal_year_of(as_of)
    unpaid = [
        (customer_id, year, balance.unpaid_yen)
        for year in range(this_year - YEARS_FOLLOWED + 1, this_year + 1)
        for customer_id, balance in sorted(fee_balances(plan_year=year).items())
        if not balance.is_paid
    ]
    first = unpaid[:MOST_LISTED]
    customers = Customer.objects.in_bulk([customer_id for customer_id, _, _ in first])
    return UnpaidFees(len(unpaid), [(customers[pk], year, yen) for pk, year, yen in first])
