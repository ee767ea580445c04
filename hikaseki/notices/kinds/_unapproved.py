"""No letter states a price, rate or suspension whose corrections have yet to be cleared."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _

from hikaseki.billing.queries.due import billed_through
from hikaseki.billing.queries.large_corrections import _waiting_rates, waiting_corrections
from hikaseki.billing.queries.rates import adopted_rates, entered_rates
from hikaseki.billing.rules.rates import RateKind, _differing
from hikaseki.contracts.models import Suspension
from hikaseki.core._scoping import seeing_as
from hikaseki.notices.kinds.base import Owed


def once_approved(groups: Iterable[Owed], kind: RateKind | None) -> Iterator[Owed]:
    """Blocks a plan's letters about one kind of rate together, since each quotes the one before."""
    keys = None
    for owed in groups:
        if kind and not owed.is_done:
            keys = _keys_in_doubt(kind) if keys is None else keys
            if keys & {"", str(owed.plan.pk), owed.key}:
                why = _("A change to its figures corrects past bills, and is not cleared yet.")
                owed = replace(owed, blocked_by=why, link=reverse("admin:waiting"))
        yield owed


@seeing_as(None)
def _keys_in_doubt(kind: RateKind) -> set[str]:
    """Those of rates that wait, or reach back to billed days and have not been judged."""
    rates, billed = _waiting_rates(), str(billed_through() or date.min)
    if adopted := adopted_rates():
        rates += [rate for rate in _differing(adopted, entered_rates()) if rate.starts_on < billed]
    keys = {rate.key for rate in rates if rate.kind == kind}
    if kind == RateKind.SUSPENSION:
        # One contract's is no plan-wide rate.
        versions = Suspension.history.filter(change__in=waiting_corrections().values("change"))
        keys |= {f"suspension:{pk}:{plan}" for pk, plan in versions.values_list("id", "plan")}
    return keys
