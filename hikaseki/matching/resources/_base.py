"""What the three kinds of half-hourly file share. They load numpy only when they run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from hikaseki.core import formats
from hikaseki.core.errors import Refusal
from hikaseki.core.imports.report import Effect
from hikaseki.core.imports.resources import ImportResource, Row
from hikaseki.core.imports.rows import TableReader
from hikaseki.matching._intake import FigureSpool
from hikaseki.matching.resources import _tables
from hikaseki.matching.resources._tables import SLOT_NAMES, HalfHourReader
from hikaseki.matching.rules import _labels
from hikaseki.matching.rules._labels import DAY_END, DAY_START, Edge, LabelForm, TimeLabel
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY

if TYPE_CHECKING:
    from hikaseki.matching._saving import MonthSaver

# Sorts as time does, whatever the label's form turns out to mean.
_Stamp = tuple[int, int, TimeLabel]


class _OwnerRows:
    """What one owner's rows show of how the file is labelled."""

    __slots__ = ("first", "first_row", "last", "run", "run_day")

    def __init__(self, row: int) -> None:
        self.first_row, self.run, self.run_day = row, 0, 0
        self.first: _Stamp | None = None
        self.last: _Stamp | None = None

    def note(self, ordinal: int, label: TimeLabel) -> TimeLabel:
        """Gives the label, or 24:00 for a 0:00 that closes its own day's 0:30 to 23:30."""
        if label == DAY_START and (self.run, self.run_day) == (SLOTS_A_DAY - 1, ordinal):
            label = DAY_END
        goes_on = label.value == 1 or (label.value == self.run + 1 and ordinal == self.run_day)
        self.run, self.run_day = label.value if goes_on else 0, ordinal
        stamp = (ordinal, label.value, label)
        if self.last is None or stamp > self.last:
            self.last = stamp
        if self.first is None or stamp < self.first:
            self.first = stamp
        return label


class HalfHourlyImport(ImportResource):
    """A kind has the columns `day` and `time`, and counts half hours rather than rows."""

    reading_share = 0.85
    exportable = True
    # The column that names whose figures a row holds.
    owner_column: ClassVar[str]
    # Whether a half hour that comes again is a correction, and not a contradiction.
    _takes_latest = False

    def _reader(self) -> TableReader:
        return HalfHourReader(
            self.fields,
            self.key,
            self.report,
            mapping=self._mapping,
            recall=self._recall,
            incomplete=self._incomplete,
        )

    def _figures_of(self, row: Row) -> Iterable[tuple[str, int]]:
        """The name of each owner that a row gives a figure for, with its Wh."""
        return ((row[self.owner_column], row["wh"]),)

    def _stored_owners(self, names: Sequence[str]) -> Mapping[str, Any]:
        """The key under which each is stored. One that is left out is unknown."""
        raise NotImplementedError

    def _unknown(self, name: str) -> str:
        raise NotImplementedError

    def _usual_edge(self, header: str) -> Edge | None:
        return Edge.START if header.startswith(self.fields["time"].header) else None

    def _after_saving(self, saver: "MonthSaver") -> None:
        """May add to the report."""

    def import_rows(self, rows: Iterator[Row]) -> None:
        from hikaseki.matching._saving import MonthSaver

        with closing(FigureSpool()) as spool:
            seen, labels = self._park(rows, spool)
            owners = self._stored_owners(list(seen))
            for name in seen.keys() - owners.keys():
                self.report.problem(seen[name].first_row, self.owner_column, self._unknown(name))
            # With rows unread, the labels that are left would mislead.
            if self._incomplete or not seen:
                return
            if labels == {DAY_START} and self._time_column == "day":
                message = _(
                    "The file gives no time of day. Add the column “%(header)s”, or give each day "
                    "48 columns headed 0:00 to 23:30."
                )
                raise Refusal(message % {"header": self.fields["time"].header})
            try:
                slots = self._slots(labels, seen.values())
                saver = MonthSaver(
                    self.model,
                    spool,
                    [slots.get(label, label.value) for label in spool.labels],
                    self.report,
                    on_repeat=None if self._takes_latest else self._repeated,
                    example=self._example,
                )
                saver.save(owners, lambda done: self.advance(written=done))
            except _labels.UnclearLabels as unclear:
                row = self.report.source.row
                self.report.problem(row, self._time_column, _tables.doubt_in_words(unclear.doubt))
                return
        self._tell(saver)

    def _park(
        self, rows: Iterator[Row], spool: FigureSpool
    ) -> tuple[dict[str, _OwnerRows], set[TimeLabel]]:
        seen: dict[str, _OwnerRows] = {}
        labels = set()
        for row in rows:
            ordinal, label = row["day"]
            if SLOT_NAMES[0] in row:
                name = row[self.owner_column]
                seen.setdefault(name, _OwnerRows(row.number))
                spool.add_day(name, ordinal, map(row.__getitem__, SLOT_NAMES), row.number)
                continue
            # Excel leaves the time out of a day's cell at midnight.
            if not (label := row.get("time", label or DAY_START)):
                self._without_time(row)
                continue
            for name, wh in self._figures_of(row):
                own = seen.get(name) or seen.setdefault(name, _OwnerRows(row.number))
                meant = own.note(ordinal, label)
                labels.add(meant)
                spool.add(name, ordinal, meant, wh, row.number)
        return seen, labels

    def _without_time(self, row: Row) -> None:
        if row["time"] is None:
            self.report.skip(row.number, _("A row of totals"))
        else:
            self.report.problem(row.number, "time", _("A value is needed."))

    @property
    def _time_column(self) -> str:
        return "time" if "time" in self.report.source.columns else "day"

    def _slots(self, labels: set[TimeLabel], seen: Iterable[_OwnerRows]) -> dict[TimeLabel, int]:
        header = self.report.headers[self._time_column]
        meanings = _labels.without_numbers(labels, counts_slots=_tables.counts_slots(header))
        clocks = {meant for meant in meanings.values() if meant.form is not LabelForm.SPAN}
        if not clocks:
            return _labels.slots_of(meanings, Edge.START)

        def place(stamp: _Stamp) -> int:
            return stamp[0] * SLOTS_A_DAY + meanings[stamp[2]].value

        extents = {(place(own.first), place(own.last)) for own in seen if own.first and own.last}
        stated, usual = _tables.stated_edge(header), self._usual_edge(header)
        edge = _labels.edge_of(clocks, extents, stated=stated, usual=usual)
        self.report.remark(
            _("Each time is read as the start of its half hour: 0:30 is 0:30 to 1:00.")
            if edge is Edge.START
            else _("Each time is read as the end of its half hour: 0:30 is 0:00 to 0:30.")
        )
        return _labels.slots_of(meanings, edge)

    def _repeated(self, row: int, first: int, is_same: bool) -> None:
        if is_same:
            self.report_repeat(row, first=first, is_same=True)
        else:
            message = _("Row %(row)s gives another figure for the same half hour. Keep only one.")
            self.report.problem(row, self._time_column, message % {"row": first})

    def _described(self, name: str, day: date, slot: int, wh: int) -> dict[str, Any]:
        time = _labels.span_of(slot)
        return self._rendered({self.owner_column: name, "day": day, "time": time, "wh": wh})

    def _rendered(self, values: Mapping[str, Any]) -> dict[str, Any]:
        columns = ((self.fields[name], value) for name, value in values.items())
        return {column.header: column.widget.render(value) for column, value in columns}

    def _example(self, name: str, day: date, slot: int, row: int, old: int, new: int) -> None:
        before = None if old == MISSING else self._described(name, day, slot, old)
        after = self._described(name, day, slot, new)
        label = " ".join(map(str, list(after.values())[:-1]))
        self.report.record(row, label, before=before, after=after)

    def _tell(self, saver: "MonthSaver") -> None:
        report = self.report
        for effect in (Effect.NEW, Effect.CHANGED, Effect.UNCHANGED):
            report.count_all(effect, saver.counts[effect])
        if saver.days:
            first_day = min(days.start for days in saver.days.values())
            last_day = max(days.last_day for days in saver.days.values())
            message = _(
                "The figures run from %(first)s to %(last)s. The counts are of figures, not rows."
            )
            report.remark(message % {"first": first_day, "last": last_day})
        if saver.blank_count:
            message = _(
                "Half hours with no figure: %(count)s. They are not taken as zero, and erase "
                "nothing that is stored."
            )
            report.remark(message % {"count": formats.number(saver.blank_count)})
        self._after_saving(saver)

    def export_queryset(self) -> QuerySet[Any]:
        return self.model.objects.order_by(str(self.fields[self.owner_column].attribute), "month")

    def export_rows(self, queryset: QuerySet[Any]) -> Iterator[Sequence[Any]]:
        owner = str(self.fields[self.owner_column].attribute)
        for name, month, stored in queryset.values_list(owner, "month", "wh").iterator(100):
            for day, slot, wh in known_half_hours(month, stored):
                yield list(self._described(name, day, slot, wh).values())


def known_half_hours(month: date, stored: bytes) -> Iterator[tuple[date, int, int]]:
    """The day, slot and Wh of each figure in a stored month."""
    from hikaseki.matching._arrays import unpacked

    for at, wh in enumerate(unpacked(stored).tolist()):
        if wh != MISSING:
            yield month.replace(day=at // SLOTS_A_DAY + 1), at % SLOTS_A_DAY, wh
