"""How far the sweep has come, so that after an outage it knows how far to look back."""

from datetime import date
from typing import Any

from hikaseki.notices.models import QueuedBasis

# The group of all groups, whose basis is the date of the sweep.
EVERY_GROUP: dict[str, Any] = {"kind": "", "key": ""}


def last_swept_on() -> date | None:
    """The date of the last sweep that queued every kind of notice."""
    day = QueuedBasis.objects.filter(**EVERY_GROUP).values_list("basis", flat=True).first()
    return date.fromisoformat(day) if day else None
