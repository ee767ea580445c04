"""When master data was entered, which tells news from an old book however late the sweep is."""

from collections.abc import Collection
from datetime import date, datetime, time
from typing import Any

from django.db.models import Max
from django.utils import timezone

from hikaseki.contracts.models import Contract


def last_saved_on(model: Any, ids: Collection[int]) -> dict[int, date]:
    saves = model.history.filter(id__in=ids).order_by().values_list("id")
    zone = timezone.get_current_timezone()
    return {pk: at.astimezone(zone).date() for pk, at in saves.annotate(Max("history_date"))}


def last_contract_entered_by(day: date) -> int:
    """Its id, or 0 if there was none yet."""
    end = timezone.make_aware(datetime.combine(day, time.max))
    entries = Contract.history.filter(history_type="+", history_date__lte=end)
    newest_first = entries.order_by("-history_date", "-id").values_list("id", flat=True)
    return int(newest_first.first() or 0)


def is_journalled(model: Any, ids: Collection[int]) -> bool:
    """Whether a journalled change wrote any of the rows. The first release journalled none."""
    return bool(model.history.filter(id__in=ids, change__isnull=False).exists())
