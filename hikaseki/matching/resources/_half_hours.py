"""The `half-hours` and `generation` files: sites' load and facilities' own output."""

from collections.abc import Iterator, Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.billing.resources import grid_message
from hikaseki.billing.resources.grid_message import SiteRecord
from hikaseki.certificates.models import Facility
from hikaseki.contracts.models import Site
from hikaseki.contracts.resources.cells import supply_point_column
from hikaseki.core._scoping import changeable
from hikaseki.core.bulk import chunked
from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import Row
from hikaseki.core.tables.values import CellError, shown
from hikaseki.matching.models import FacilityMonth, SiteMonth
from hikaseki.matching.resources._base import HalfHourlyImport
from hikaseki.matching.resources._cells import DayStamp, FigureColumn, WhCell
from hikaseki.matching.resources._message import days_of
from hikaseki.matching.resources._tables import SLOT_NAMES, day_column, time_column
from hikaseki.matching.rules._slots import WH_A_KWH

if TYPE_CHECKING:
    from hikaseki.matching._saving import MonthSaver

_NAMES_A_QUERY = 2_000
# Small, because each record brings a month of half hours with it.
_CHUNK_RECORDS = 100


def _ids_by(records: QuerySet[Any], field: str, names: Sequence[str]) -> dict[str, int]:
    chunks = chunked(names, _NAMES_A_QUERY)
    found = (records.filter(**{f"{field}__in": chunk}).values_list(field, "pk") for chunk in chunks)
    return {name: pk for pairs in found for name, pk in pairs}


class HalfHoursImport(HalfHourlyImport):
    kind = "half-hours"
    title = gettext_lazy("sites' half hours")
    description = gettext_lazy(
        "A table may instead have a row for each day, with 48 columns headed by their times. A "
        "grid operator's monthly usage message (ZIP or XML) is read as it is. Half hours are used "
        "only for matching, and never change a charge."
    )
    model = SiteMonth
    key = ("supply_point", "day", "time")
    owner_column = "supply_point"

    supply_point = supply_point_column(attribute="site__supply_point")
    day = day_column()
    time = time_column()
    wh = FigureColumn(
        "使用電力量",
        WhCell(cells.KWH, WH_A_KWH),
        also="使用量,ご使用量,電力量,電力使用量,電気使用量,消費電力量,30分電力量,30分値,kWh,"
        "load,usage,consumption,energy",
    )

    def read(self, file: IO[bytes], *, encoding: str | None = None) -> Iterator[Row]:
        if documents := grid_message.message_documents(file, self.report.remark):
            self._takes_latest = True
            self.report.remark(_("In a grid operator's message, a row is one site's record."))
            return self._message_rows(grid_message.site_records(documents, with_slots=True))
        return super().read(file, encoding=encoding)

    def _message_rows(self, records: Iterator[SiteRecord]) -> Iterator[Row]:
        for chunk in chunked(enumerate(records, 1), _CHUNK_RECORDS):
            known = self._stored_owners([record.supply_point for _number, record in chunk])
            for number, record in chunk:
                point = {"point": shown(record.supply_point)}
                try:
                    if record.supply_point not in known:
                        self.report.skip(number, _("%(point)s: the site has no option") % point)
                    elif days := days_of(record):
                        yield from (_day_row(number, record.supply_point, *day) for day in days)
                    else:
                        self.report.skip(number, _("%(point)s: no half hour is provided") % point)
                except CellError as error:
                    self.report.problem(number, "", f"{point['point']} {error}")

    def _stored_owners(self, names: Sequence[str]) -> Mapping[str, Any]:
        return _ids_by(changeable(Site.objects.all(), self.user), "supply_point", names)

    def _unknown(self, name: str) -> str:
        message = _("No site has the number %(point)s. Check it, or import its contract first.")
        return message % {"point": name}

    def _after_saving(self, saver: "MonthSaver") -> None:
        from hikaseki.matching._saving import tell_of_disagreements

        tell_of_disagreements(saver.days, self.report)


def _day_row(number: int, supply_point: str, ordinal: int, figures: Sequence[int]) -> Row:
    row = Row(zip(SLOT_NAMES, figures, strict=True))
    row.update(supply_point=supply_point, day=DayStamp(ordinal, None))
    row.number = number
    return row


class GenerationImport(HalfHourlyImport):
    kind = "generation"
    title = gettext_lazy("facilities' generation")
    description = gettext_lazy(
        "A table may instead have a row for each day, with 48 columns headed by their times. A "
        "negative figure counts as zero."
    )
    model = FacilityMonth
    key = ("facility_code", "day", "time")
    owner_column = "facility_code"

    facility_code = Column(
        "設備ID",
        cells.Code(40),
        also="発電設備ID,設備番号,認定設備ID,facility id",
        attribute="facility__code",
    )
    day = day_column()
    time = time_column()
    wh = FigureColumn(
        "発電電力量",
        WhCell(cells.KWH, WH_A_KWH, may_be_negative=True),
        also="発電量,発電実績,送電電力量,売電電力量,電力量,30分電力量,30分値,kWh,energy,generation",
    )

    def _stored_owners(self, names: Sequence[str]) -> Mapping[str, Any]:
        return _ids_by(Facility.objects.all(), "code", names)

    def _unknown(self, name: str) -> str:
        message = _("No facility has the ID %(code)s. Check it, or import its lots first.")
        return message % {"code": name}
