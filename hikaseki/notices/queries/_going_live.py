"""Which notices are the old system's, and which wait for the go-live date."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date

from django.utils.translation import gettext as _

from hikaseki.billing.queries._go_live import go_live_by_plan
from hikaseki.contracts.models import Plan
from hikaseki.core.errors import Refusal
from hikaseki.notices.kinds.base import Owed


def owed_here(groups: Iterable[Owed], go_live: Mapping[int, date] | None = None) -> Iterator[Owed]:
    """Leaves out the groups that were due before the date, and opens no other before it."""
    for owed in groups:
        go_live = go_live_by_plan() if go_live is None else go_live
        day = go_live.get(owed.plan.pk, date.min)
        # An answer that is given here after its deadline opens late, and is still sent.
        if owed.opens_on >= day:
            yield owed
        elif owed.due_on >= day:
            yield replace(owed, opens_on=day)


def check_live(plans: Iterable[Plan], *, as_of: date) -> None:
    go_live = go_live_by_plan()
    for plan in plans:
        if as_of < (day := go_live.get(plan.pk, date.min)):
            raise Refusal(
                _("No notice of %(plan)s is issued before its go-live date, %(day)s.")
                % {"plan": plan.name, "day": day}
            )
