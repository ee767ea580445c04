"""The monthly close: a preview that is kept, and billing only what that preview showed."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.core.cache import cache
from django.db.models import Max
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.billing.models import BillingRun
from hikaseki.billing.operations.runs import Progress, preview_billing
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.queries.results import RunResult
from hikaseki.billing.queries.unusual import UnusualUsage, unusual_usage
from hikaseki.contracts.models import SiteChange
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import Month

KEPT_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True)
class Preview:
    result: RunResult
    unusual: UnusualUsage
    made_at: datetime
    # What a run would start from; the preview holds while this is unchanged.
    basis: tuple[Any, ...]

    def is_stale(self) -> bool:
        return self.basis != _basis()


def make_preview(*, month: Month, progress: Progress | None = None) -> Preview:
    basis = _basis()
    result = preview_billing(month=month, progress=progress)
    preview = Preview(result, unusual_usage(months=[month]), timezone.now(), basis)
    cache.set(_key(month), preview, KEPT_SECONDS)
    return preview


def kept_preview(*, month: Month) -> Preview | None:
    return cache.get(_key(month))


def check_previewed(*, month: Month, as_of: date) -> None:
    """Refuses to close a month on figures that nobody has seen."""
    if month > Month.of(as_of):
        raise Refusal(_("%(month)s has not begun.") % {"month": month})
    preview = kept_preview(month=month)
    if preview is None or preview.is_stale():
        raise Refusal(_("There is no preview of the data as it is now. Preview first."))


def _key(month: Month) -> str:
    return f"billing-preview:{month}"


def _basis() -> tuple[Any, ...]:
    return (
        SiteChange.objects.aggregate(last=Max("pk"))["last"],
        BillingRun.objects.aggregate(last=Max("pk"))["last"],
        entered_rates(),
    )
