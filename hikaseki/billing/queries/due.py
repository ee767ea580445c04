from datetime import date

from django.db.models import Min

from hikaseki.billing.models import BillingRun, BillingState, Reading
from hikaseki.billing.queries.large_corrections import _waiting_rates
from hikaseki.billing.queries.rates import adopted_rates, entered_rates
from hikaseki.billing.rules.rates import _differing
from hikaseki.contracts.models import SiteChange
from hikaseki.core._read_once import read_once
from hikaseki.core.periods import ONE_DAY, Month


def has_work_due(*, as_of: date) -> bool:
    """Whether a run now would find new readings, or changes that may need corrections."""
    return (
        SiteChange.objects.filter(due_on__lte=as_of).exists()
        or BillingRun.objects.filter(is_open=True).exists()
        or _has_rates_to_judge()
    )


def _has_rates_to_judge() -> bool:
    if not (adopted := adopted_rates()):
        return False
    judged = _waiting_rates()
    return any(rate not in judged for rate in _differing(adopted, entered_rates()))


@read_once
def billed_through() -> date | None:
    """The latest day read that any finished run has covered."""
    return BillingState.objects.values_list("billed_through", flat=True).first()


def first_open_month(*, as_of: date) -> Month:
    """Where a sweep starts, so that one which was stopped bills each month as if on time."""
    # Of all retailers, since that is one step in an index.
    covered = billed_through() or Reading._base_manager.aggregate(first=Min("last_day"))["first"]
    return Month.of(min(covered + ONE_DAY, as_of) if covered else as_of)
