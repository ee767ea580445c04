from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from django.db.models import Sum

from hikaseki.billing.models import Charge, Payment
from hikaseki.core.exact import SEN_PER_YEN


@dataclass(frozen=True)
class FeeBalance:
    billed_sen: int
    paid_yen: int

    @property
    def unpaid_yen(self) -> int:
        """What is still owed, less any fraction of a yen, which cannot be paid."""
        return max(self.billed_sen // SEN_PER_YEN - self.paid_yen, 0)

    @property
    def is_paid(self) -> bool:
        return self.unpaid_yen == 0


def fee_balances(
    *, plan_year: int, customer_ids: Collection[int] | None = None, paid_by: date | None = None
) -> dict[int, FeeBalance]:
    """What was billed and paid, by customer id, for those whose fee stands."""
    fees = Charge.objects.filter(kind=Charge.Kind.CERTIFICATE_FEE, plan_year=plan_year).live()
    payments = Payment.objects.filter(plan_year=plan_year)
    if customer_ids is not None:
        fees = fees.filter(customer__in=customer_ids)
        payments = payments.filter(customer__in=customer_ids)
    if paid_by:
        payments = payments.filter(paid_on__lte=paid_by)
    paid = dict(payments.values_list("customer_id").annotate(total=Sum("yen")))
    billed = fees.values_list("customer_id").annotate(total=Sum("amount_sen"))
    return {key: FeeBalance(sen, paid.get(key, 0)) for key, sen in billed}
