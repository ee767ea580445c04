"""Approving large corrections. The next run posts them."""

from collections.abc import Iterable
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from hikaseki.billing.models import LargeCorrection
from hikaseki.billing.operations._judging import clear_notes
from hikaseki.billing.operations.posting import lock_ledger
from hikaseki.billing.queries.large_corrections import _uncleared_sizes, waiting_corrections
from hikaseki.billing.queries.rates import adopted_rates, entered_rates
from hikaseki.billing.rules.rates import Rate, _differing
from hikaseki.core._four_eyes import require_second_person
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock


@transaction.atomic
def approve_corrections(*, corrections: Iterable[LargeCorrection], user: Any = None) -> None:
    """Approves the figures that the caller saw: all of them, or none if any has changed since."""
    lock_ledger()
    lock(Lock.CONTRACTS)
    waiting, sizes = waiting_corrections().in_bulk(), _uncleared_sizes()
    unadopted = _differing(adopted_rates(), entered_rates())
    for seen in corrections:
        row = waiting.pop(seen.pk, None)
        if row and row.rates:
            stands = all(Rate(*rate) in unadopted for rate in row.rates)
        else:
            stands = row is not None and sizes.get(row.change_id) == row.size
        if not (row and stands and row.size == seen.size):
            message = _("This has changed since you saw it, so nothing was approved: %(change)s")
            raise Refusal(message % {"change": seen})
        if row.change:
            require_second_person(author_id=row.change.made_by_id, approver=user)
        row.approved_at, row.approved_by = timezone.now(), user
        row.save()
        if not row.rates:
            clear_notes([row.change_id])
