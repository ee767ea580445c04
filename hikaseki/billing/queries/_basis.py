from django.db.models import Max

from hikaseki.billing.models import BillingRun
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.contracts.models import SiteChange


def billing_basis() -> tuple[object, ...]:
    """What a run would start from: it changes with contracts, readings, rates and each new run."""
    return (
        SiteChange.objects.aggregate(last=Max("pk"))["last"],
        BillingRun.objects.aggregate(last=Max("pk"))["last"],
        entered_rates(),
    )
