from dataclasses import dataclass
from datetime import date

from django.core.exceptions import EmptyResultSet
from django.db import connection
from django.db.models import BigIntegerField, Q
from django.db.models.functions import Cast

from hikaseki.billing.models import Charge, Payment
from hikaseki.contracts.models import Customer
from hikaseki.core.exact import SEN_PER_YEN
from hikaseki.core.periods import fiscal_year_of

YEARS_FOLLOWED = 3
MOST_LISTED = 50
_PAID_SEN = Cast("yen", BigIntegerField()) * -SEN_PER_YEN


@dataclass(frozen=True)
class UnpaidFees:
    count: int
    # The oldest first: the customer, the plan year and the yen still owed.
    listed: list[tuple[Customer, int, int]]


def unpaid_fees(*, as_of: date) -> UnpaidFees:
    """Sums from two indexes alone, since the list of payments shows this at every load."""
    this_year = fiscal_year_of(as_of)
    years = Q(plan_year__range=(this_year - YEARS_FOLLOWED + 1, this_year))
    fees = Charge.objects.filter(years, kind=Charge.Kind.CERTIFICATE_FEE)
    owing = fees.values_list("plan_year", "customer", "amount_sen").union(
        Payment.objects.filter(years).values_list("plan_year", "customer", _PAID_SEN), all=True
    )
    try:
        entries, values = owing.query.sql_with_params()
    except EmptyResultSet:
        return UnpaidFees(0, [])
    with connection.cursor() as cursor:
        # Django cannot group a union. Less than a yen cannot be paid, so it is not owed.
        cursor.execute(
            f"WITH entries (plan_year, customer, sen) AS ({entries}) "
            "SELECT customer, plan_year, sum(sen), count(*) OVER () FROM entries "
            "GROUP BY plan_year, customer HAVING sum(sen) >= %s "
            "ORDER BY plan_year, customer LIMIT %s",
            [*values, SEN_PER_YEN, MOST_LISTED],
        )
        first = cursor.fetchall()
    customers = Customer.objects.in_bulk([customer_id for customer_id, *_ in first])
    listed = [(customers[pk], year, int(sen) // SEN_PER_YEN) for pk, year, sen, _count in first]
    return UnpaidFees(first[0][-1] if first else 0, listed)
