"""The monthly close: a preview that is kept, and billing only what that preview showed."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.billing.operations.runs import Progress, preview_billing
from hikaseki.billing.queries._basis import billing_basis, readings_basis
from hikaseki.billing.queries.results import RunResult
from hikaseki.billing.queries.unusual import UnusualUsage, unusual_usage
from hikaseki.core._kept_reports import WEEK_SECONDS, KeptReport, ReportStore
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import Month

KEPT_SECONDS = WEEK_SECONDS
_PREVIEWS = ReportStore("billing-preview", billing_basis, KEPT_SECONDS)


@dataclass(frozen=True)
class MonthPreview:
    result: RunResult
    unusual: UnusualUsage
    made_at: datetime
    # What a run would start from; the preview holds while this is unchanged.
    basis: tuple[Any, ...]

    def is_stale(self) -> bool:
        return self.basis != _PREVIEWS.basis()

    def has_seen_the_readings(self) -> bool:
        """Whether `unusual` still holds, as it does after the month has been billed."""
        return self.basis[:1] == (readings_basis(),)


Preview = MonthPreview  # Its released name.


def make_preview(*, month: Month, progress: Progress | None = None) -> MonthPreview:
    def make() -> tuple[RunResult, UnusualUsage]:
        result = preview_billing(month=month, progress=progress, leave_large=True)
        return result, unusual_usage(months=[month])

    return _preview_of(_PREVIEWS.refresh(month, make))


def kept_preview(*, month: Month) -> MonthPreview | None:
    kept = _PREVIEWS.read(month)
    return _preview_of(kept) if kept else None


def check_previewed(*, month: Month, as_of: date) -> None:
    """Refuses to close a month on figures that nobody has seen."""
    if month > Month.of(as_of):
        raise Refusal(_("%(month)s has not begun.") % {"month": month})
    preview = kept_preview(month=month)
    if preview is None or preview.is_stale():
        raise Refusal(_("There is no preview of the data as it is now. Preview first."))


def _preview_of(kept: KeptReport[tuple[RunResult, UnusualUsage]]) -> MonthPreview:
    assert kept.kept_since
    return MonthPreview(*kept.value, kept.kept_since, kept.basis)
