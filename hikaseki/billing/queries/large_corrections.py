"""The corrections that wait for an approver."""

from django.conf import settings
from django.db.models import QuerySet, Sum

from hikaseki.billing.models import LargeCorrection
from hikaseki.billing.rules._corrections import CorrectionSize
from hikaseki.billing.rules.rates import Rate
from hikaseki.contracts.models import SiteChange
from hikaseki.contracts.operations.changes import UNCLEARED
from hikaseki.core._scoping import seeing_as
from hikaseki.core.exact import SEN_PER_YEN


def is_large(size: CorrectionSize) -> bool:
    return (
        size.gross_sen > settings.HIKASEKI_LARGE_CORRECTION_YEN * SEN_PER_YEN
        or size.periods > settings.HIKASEKI_LARGE_CORRECTION_PERIODS
    )


def waiting_corrections() -> QuerySet[LargeCorrection]:
    """As the last run found them, less any that has been approved or taken back since."""
    waiting = LargeCorrection.objects.filter(approved_at=None, change__undone_by=None)
    related = ("change__made_by", "change__data_import", "change__undoes__data_import")
    return waiting.select_related(*related).order_by("pk")


@seeing_as(None)
def _waiting_rates() -> list[Rate]:
    """The plan-wide rates that waiting changes would remove or add."""
    lists = waiting_corrections().values_list("rates", flat=True)
    return [Rate(*rate) for rates in lists for rate in rates or ()]


def _uncleared_sizes() -> dict[int | None, CorrectionSize]:
    """By change id, the sum over all blocks of the corrections that they kept back."""
    notes = SiteChange.objects.filter(due_on=UNCLEARED).values_list("change")
    sums = notes.annotate(count=Sum("periods"), gross=Sum("gross_sen"), net=Sum("net_sen"))
    return {change_id: CorrectionSize(*figures) for change_id, *figures in sums}
