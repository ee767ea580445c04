"""How far the sweep has come, so that after an outage it knows how far to look back."""

from datetime import date
from typing import Any

from hikaseki.core._read_once import read_once
from hikaseki.notices.models import LastNoticeSweep

# A released name: the `QueuedBasis` row in which that release kept the date.
EVERY_GROUP: dict[str, Any] = {"kind": "", "key": ""}


@read_once
def last_swept_on() -> date | None:
    """The date of the last sweep that queued every kind of notice."""
    return LastNoticeSweep.objects.values_list("swept_on", flat=True).first()
