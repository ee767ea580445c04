from dataclasses import dataclass
from datetime import date

from hikaseki.billing.queries.fees import FeeBalance, fee_balances
from hikaseki.contracts.models import Customer, Plan
from hikaseki.notices.kinds.balance_certificate import withheld


@dataclass(frozen=True)
class Withheld:
    plan: Plan
    year: int
    customer: Customer
    # None if the fee is not billed yet.
    balance: FeeBalance | None


def withheld_certificates(*, as_of: date, most: int) -> list[Withheld]:
    """Balance certificates that wait for their fee, the latest year first."""
    rows: list[Withheld] = []
    for group, unpaid in sorted(withheld(as_of=as_of), key=lambda pair: -pair[0].year):
        ids = unpaid[: most - len(rows)]
        balances = fee_balances(plan_year=group.year, customer_ids=ids, paid_by=as_of)
        rows += [
            Withheld(group.plan, group.year, customer, balances.get(customer.pk))
            for customer in Customer.objects.filter(pk__in=ids).order_by("number")
        ]
    return rows
