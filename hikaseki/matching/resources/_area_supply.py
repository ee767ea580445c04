"""The `area-supply` file: a grid operator's エリア需給実績, as it is published."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby
from typing import Any, cast

from django.db.models import QuerySet
from django.db.models.functions import Left
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from hikaseki.contracts.choices import Area
from hikaseki.contracts.resources.cells import AreaCell
from hikaseki.core.errors import Refusal
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.resources import Row
from hikaseki.core.tables.units import Unit
from hikaseki.core.tables.values import Value, plain
from hikaseki.matching.models import AreaMonth
from hikaseki.matching.resources._base import HalfHourlyImport, known_half_hours
from hikaseki.matching.resources._cells import FigureColumn, WhCell
from hikaseki.matching.resources._tables import day_column, time_column
from hikaseki.matching.rules._labels import Edge, span_of
from hikaseki.matching.rules._slots import MISSING

_MW = Unit("MW", ("mw", "mw平均"))
_WH_OF_A_MW_FOR_HALF_AN_HOUR = 500_000
_NAMED_AREA = re.compile(r"jukyu_[0-9]{6,8}_(0[1-9]|10)(?![0-9])", re.IGNORECASE)
_FORMS = re.compile(r"(?P<small>[0-9]{1,3})|(?P<grouped>[1-9][0-9]{0,2}\.[0-9]{3})")
# The columns that are kept, each named as its SourceType.
_SOURCE_TYPES = ("solar", "wind", "hydro", "geothermal", "biomass", "nuclear")


class _OutputCell(WhCell):
    """Notes how its figures are written, since only a whole file can tell what 1.234 means."""

    def __init__(self) -> None:
        super().__init__(_MW, _WH_OF_A_MW_FOR_HALF_AN_HOUR, may_be_negative=True)
        # The first figure of each form.
        self.forms: dict[str | None, str] = {}

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> int:
        if (wh := super().clean(value)) > 0:
            form = _FORMS.fullmatch(plain(str(value)))
            self.forms.setdefault(form.lastgroup if form else None, str(value))
        return wh


def _output(header: str, *also: str, optional: bool = True) -> Column:
    return FigureColumn(header, _OutputCell(), also=also, optional=optional)


class AreaSupplyImport(HalfHourlyImport):
    kind = "area-supply"
    title = gettext_lazy("areas' supply")
    description = gettext_lazy(
        "Import a grid operator's エリア需給実績 as it is published. The area is read from a name "
        "such as eria_jukyu_202504_03.csv. Figures are average MW, and a negative one counts as "
        "zero."
    )
    model = AreaMonth
    key = ("area", "day", "time")
    owner_column = "area"
    _asked = ("area",)

    area = Column("エリア", AreaCell(), also="供給エリア,供給区域,grid area", optional=True)
    day = day_column("DATE")
    time = time_column("TIME")
    solar = _output("太陽光発電実績", "太陽光", optional=False)
    wind = _output("風力発電実績", "風力")
    hydro = _output("水力")
    geothermal = _output("地熱")
    biomass = _output("バイオマス")
    nuclear = _output("原子力")

    def prepare(self) -> None:
        named, chosen = _NAMED_AREA.search(self._file_name), self._answers.get("area", "")
        self._area = chosen or (named[1] if named else "")
        self._areas: set[str] = set()
        if named and named[1] != self._area:
            message = _(
                "The file's name is that of %(named)s, but %(chosen)s was chosen. Check the file, "
                "and choose no area."
            )
            raise Refusal(message % {"named": Area(named[1]).label, "chosen": Area(chosen).label})

    def _figures_of(self, row: Row) -> Iterable[tuple[str, int]]:
        if not (area := row.get("area") or self._area):
            raise Refusal(
                _(
                    "The file's name does not say its area, as eria_jukyu_202504_03.csv does. "
                    "Choose the area when sending the file, or add --area to the command."
                )
            )
        if area not in self._areas:
            self._areas.add(area)
            self.report.remark(_("Area: %(area)s") % {"area": Area(area).label})
        return [
            (AreaMonth.curve_of(area, name), row[name]) for name in _SOURCE_TYPES if name in row
        ]

    def finish(self) -> None:
        """Whole numbers up to 999 beside 1.234, and no others, are grouped as in Europe."""
        forms = {name: cast(_OutputCell, self.fields[name].widget).forms for name in _SOURCE_TYPES}
        if {form for own in forms.values() for form in own} == {"small", "grouped"}:
            name = next(name for name in forms if "grouped" in forms[name])
            message = _(
                "The point in figures such as “%(value)s” seems to mark thousands. Import the "
                "file as it was published, or save it without separators."
            )
            self.report.problem(0, name, message % {"value": forms[name]["grouped"]})

    def _stored_owners(self, names: Sequence[str]) -> Mapping[str, Any]:
        return {name: name for name in names}

    def _usual_edge(self, header: str) -> Edge | None:
        return Edge.END if self._areas == {Area.KYUSHU} else Edge.START

    def _described(self, name: str, day: date, slot: int, wh: int) -> dict[str, Any]:
        area, source_type = name.split()
        return self._rendered({"area": area, "day": day, "time": span_of(slot), source_type: wh})

    def export_queryset(self) -> QuerySet[Any]:
        return AreaMonth.objects.all()

    def export_rows(self, queryset: QuerySet[Any]) -> Iterator[Sequence[Any]]:
        months = queryset.order_by(Left("curve", 2), "month").iterator(100)
        for (area, month), curves in groupby(months, lambda row: (row.curve[:2], row.month)):
            table: dict[tuple[date, int], dict[str, int]] = {}
            for row in curves:
                for day, slot, wh in known_half_hours(month, row.wh):
                    figures = table.setdefault((day, slot), dict.fromkeys(_SOURCE_TYPES, MISSING))
                    figures[row.curve.split()[1]] = wh
            for (day, slot), figures in sorted(table.items()):
                place = {"area": area, "day": day, "time": span_of(slot)}
                yield list(self._rendered(place | figures).values())
