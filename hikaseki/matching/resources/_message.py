"""The half hours in the grid operators' monthly usage message."""

from collections.abc import Iterator
from contextlib import closing
from functools import lru_cache

from django.utils.translation import gettext as _

from hikaseki.billing.resources.grid_message import SiteRecord
from hikaseki.core.imports import cells
from hikaseki.core.imports.report import Report
from hikaseki.core.tables.values import CellError, shown
from hikaseki.matching._intake import FigureSpool
from hikaseki.matching.models import HalfHourSwitch
from hikaseki.matching.resources._cells import WhCell
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY, WH_A_KWH

_SLOTS = {form % n: n - 1 for n in range(1, SLOTS_A_DAY + 1) for form in ("%d", "%02d")}
_read_wh = lru_cache(16_384)(WhCell(cells.KWH, WH_A_KWH).clean)


def days_of(record: SiteRecord) -> list[tuple[int, list[int]]]:
    """Each day's ordinal, with the Wh that the retailer supplied in its 48 half hours."""
    return list(_days(record)) if record.is_provided() else []


def _days(record: SiteRecord) -> Iterator[tuple[int, list[int]]]:
    for day, half_hours in record._supplied_half_hours():
        figures = [MISSING] * SLOTS_A_DAY
        numbers = [number for number, _kwh in half_hours]
        is_in_order = len(numbers) == SLOTS_A_DAY and not any(numbers)
        slots = range(SLOTS_A_DAY) if is_in_order else [_SLOTS.get(n, -1) for n in numbers]
        if -1 in slots or len(set(slots)) < len(slots):
            raise CellError(
                _("The half hours of %(day)s are not numbered once each from 01 to 48.")
                % {"day": shown(day)}
            )
        for slot, (_number, kwh) in zip(slots, half_hours, strict=True):
            figures[slot] = _read_wh(kwh) if kwh else MISSING
        if max(figures) != MISSING:
            yield cells.RecentDate().clean(day).toordinal(), figures


class SwitchedOnSites:
    """Keeps their half hours during an import of usage, which nothing in those may hold up."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._ids = dict(HalfHourSwitch.objects.values_list("site__supply_point", "site"))
        self._spool = FigureSpool()

    def __bool__(self) -> bool:
        return bool(self._ids)

    def take(self, number: int, record: SiteRecord) -> None:
        if record.supply_point not in self._ids:
            return
        try:
            for ordinal, figures in days_of(record):
                self._spool.add_day(record.supply_point, ordinal, figures, number)
        except CellError as error:
            message = _("The half hours of %(point)s are not kept: %(reason)s")
            self._report.remark(message % {"point": record.supply_point, "reason": error})

    def save(self) -> None:
        from hikaseki.matching._saving import save_beside_readings

        with closing(self._spool):
            save_beside_readings(self._spool, self._ids, self._report)
