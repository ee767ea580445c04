"""Taking back imports of half hours, half hour by half hour, and a site's switch."""

from typing import Any

from hikaseki.core._undoing import RecordUndo, TableUndo
from hikaseki.core.bulk import chunked, delete_ids
from hikaseki.matching import models
from hikaseki.matching.models import MonthWrite
from hikaseki.matching.rules._slots import MISSING

_CHUNK_MONTHS = 200


class HalfHourSwitchUndo(RecordUndo):
    model = models.HalfHourSwitch


class _MonthUndo(TableUndo):
    """Readings' periods cross months, so a later import may share a month and be no obstacle."""

    def write(self) -> None:
        writes = MonthWrite.objects.filter(table=self.model._meta.model_name)
        ids = writes.filter(change=self.change).order_by("row_id").values_list("row_id", flat=True)
        for chunk in chunked(list(ids.distinct()), _CHUNK_MONTHS):
            since: dict[int, list[MonthWrite]] = {}
            for write in writes.filter(row_id__in=chunk).order_by("pk"):
                if write.change_id == self.change.pk or write.row_id in since:
                    since.setdefault(write.row_id, []).append(write)
            months = self.model._base_manager.filter(pk__in=chunk)
            emptied = [month.pk for month in months if self._take_back(month, since[month.pk])]
            delete_ids(self.model, emptied)
            self.count("removed", len(emptied))
        writes.filter(change=self.change).delete()

    def _take_back(self, month: Any, writes: list[MonthWrite]) -> bool:
        """`writes` are this change's and those after it. Says whether the month is left empty."""
        from hikaseki.matching import _arrays

        later = [write for write in writes if write.change_id != self.change.pk]
        original, *states = (
            _arrays.unpacked(stored).astype("int64") if stored else _arrays.empty_month(month.month)
            for stored in (writes[0].before, *(write.before for write in later), month.wh)
        )
        ours = original != states[0]
        for write, before, after in zip(later, states, states[1:], strict=False):
            if (before != after)[ours].any():
                self.refuse_as_changed(month, write.change)
                return False
        # The later writes are made to read as if this one had never been.
        for state in states:
            state[ours] = original[ours]
        for write, before in zip(later, states, strict=False):
            write.before = _arrays.packed(before)
            write.save(update_fields=["before"])
        if (states[-1] == MISSING).all():
            return True
        self.model._base_manager.filter(pk=month.pk).update(**_arrays.columns_of(states[-1]))
        self.count("restored", 1)
        return False


class SiteMonthUndo(_MonthUndo):
    model = models.SiteMonth


class FacilityMonthUndo(_MonthUndo):
    model = models.FacilityMonth


class AreaMonthUndo(_MonthUndo):
    model = models.AreaMonth
