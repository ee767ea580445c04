"""The certificates' long work, as background jobs."""

from datetime import date
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.operations.allocation import allocate
from hikaseki.certificates.queries.reports import INCOMPLETE, POSITION, is_small
from hikaseki.contracts.models import Holder
from hikaseki.core.admin.columns import admin_url
from hikaseki.core.jobs import Outcome, job


@job(_("Draft an allocation"))
def draft_year(
    *,
    holder: int,
    year: int,
    as_of: str,
    user: Any,
    progress: Any,
    rebalance: bool = False,
    made_on: str = "",
    late_reason: str = "",
) -> Outcome:
    scope: dict[str, Any] = _scope(holder, year, as_of)
    (outcome,) = allocate(
        **scope,
        user=user,
        rebalance=rebalance,
        made_on=date.fromisoformat(made_on) if made_on else None,
        late_reason=late_reason,
    )
    if outcome.allocation is None:
        return Outcome(outcome.summary, reverse("admin:certificates_allocation_changelist"))
    if not is_small(outcome.holder):
        progress(2, 3)
        INCOMPLETE.refresh(**scope)
    return Outcome(outcome.summary, admin_url(outcome.allocation))


@job(_("Look for missing and held readings"))
def check_readings(
    *, holder: int, year: int, as_of: str, back: str, user: Any, progress: Any
) -> Outcome:
    INCOMPLETE.refresh(**_scope(holder, year, as_of))
    return Outcome(url=back)


@job(_("Work out the position"))
def work_out_position(*, holder: int, year: int, as_of: str, user: Any, progress: Any) -> Outcome:
    POSITION.refresh(**_scope(holder, year, as_of))
    return Outcome(url=f"{reverse('admin:position')}?year={year}&holder={holder}")


def _scope(holder: int, year: int, as_of: str) -> dict[str, Any]:
    return {
        "holder": Holder.objects.get(pk=holder),
        "year": year,
        "as_of": date.fromisoformat(as_of),
    }
