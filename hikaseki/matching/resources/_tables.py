"""Reading a table of half hours, with a row for each or a row of 48 for each day."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.core.imports._layout import HeaderLayout
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.headers import HeaderFinder, label_of
from hikaseki.core.imports.rows import Row, TableReader
from hikaseki.core.tables import limits
from hikaseki.core.tables.numbers import wrong_unit
from hikaseki.core.tables.values import (
    CellError,
    NumberedRow,
    RowRefusal,
    Sheet,
    Value,
    is_blank,
    is_ditto,
    plain,
)
from hikaseki.core.text import match_key
from hikaseki.matching.resources._cells import (
    DayStampCell,
    FigureColumn,
    OffHalfHour,
    TimeCell,
    WhCell,
    read_label,
)
from hikaseki.matching.rules import _labels
from hikaseki.matching.rules._labels import Edge, LabelDoubt, LabelForm, TimeLabel, UnclearLabels
from hikaseki.matching.rules._slots import SLOTS_A_DAY

SLOT_NAMES = [f"slot_{slot}" for slot in range(SLOTS_A_DAY)]
_STARTS = re.compile("開始|start|from|自")
_ENDS = re.compile("終了|end|^(time)?to$|至")
_SLOT_NUMBERS = re.compile("コマ|コ-ド|slot|period")
# Fewer than an hourly table has, so that one is recognised and refused as such.
_FEWEST_TIME_COLUMNS = 20
_NOTE = re.compile(r"(.+?)\s*([(\[].*[)\]]|_?[kMG]?Wh?)?", re.IGNORECASE | re.DOTALL)
_TITLE_UNIT = re.compile(r"(?:単位|unit)\W{0,3}([千万]?[kMG]?Wh?)(?![a-z])", re.IGNORECASE)


def day_column(header: str = "日付") -> Column:
    names = (
        "日付,年月日,対象日,対象年月日,計測日,計量日,使用日,発電日,取得日,日時,計測日時,計量日時,"
        "開始日時,終了日時,datetime,timestamp,date"
    )
    return Column(header, DayStampCell(), also=names)


def time_column(header: str = "時刻") -> Column:
    """Optional only because the day's cell may hold the time too."""
    names = (
        "時刻,時間,時間帯,時分,計測時刻,開始時刻,開始時間,時刻(開始),終了時刻,終了時間,時刻(終了),"
        "コマ,コマ番号,時刻コード,時間帯コード,slot,period,start time,end time,time"
    )
    return Column(header, TimeCell(), also=names, optional=True)


def stated_edge(header: str) -> Edge | None:
    key = match_key(header)
    return Edge.START if _STARTS.search(key) else Edge.END if _ENDS.search(key) else None


def counts_slots(header: str) -> bool:
    return bool(_SLOT_NUMBERS.search(match_key(header)))


def doubt_in_words(doubt: LabelDoubt) -> str:
    return {
        LabelDoubt.HOURLY: _(
            "The figures are hourly. Only half-hourly ones can be imported, since an hour cannot "
            "be divided."
        ),
        LabelDoubt.TOO_FINE: _(
            "The figures are for less than 30 minutes each. Add them up to half hours."
        ),
        LabelDoubt.BOTH_EDGES: _(
            "Some times name a half hour by its start (0:00 to 23:30) and some by its end (0:30 "
            "to 24:00). Use one way throughout."
        ),
        LabelDoubt.NO_EDGE: _(
            "It cannot be told whether the times are starts or ends of half hours. Head the column "
            "開始時刻 or 終了時刻, or write the times like 0:00-0:30."
        ),
        LabelDoubt.UNKNOWN_NUMBERS: _(
            "It cannot be told which half hours the numbers stand for. Number them 1 to 48 under "
            "the header コマ, or write times like 0:30."
        ),
    }[doubt]


class HalfHourReader(TableReader):
    """A row of a table of 48 columns has SLOT_NAMES in place of the time and the figure."""

    def __init__(self, columns: Mapping[str, Column], *args: Any, **options: Any) -> None:
        super().__init__(columns, *args, **options)
        self._figures = {n: c.widget for n, c in columns.items() if isinstance(c.widget, WhCell)}
        # By sheet: the rows at its top, and the header of 48 columns as the file has it.
        self._tops: dict[str, list[NumberedRow]] = {}
        self._wide_headers: dict[str, Sequence[Value]] = {}

    def rows_of(self, sheets: Iterable[Sheet]) -> Iterator[Row]:
        found = []
        for sheet in sheets:
            is_chosen = match_key(sheet.name) == match_key(self._mapping.sheet)
            may_be_read = is_chosen or not (sheet.is_hidden or self._mapping.sheet)
            found.append(self._with_slots_named(sheet) if may_be_read else sheet)
            if sheet.is_last:
                break
        if self._wide_headers:
            self._expect_48_columns()
        yield from super().rows_of(found)

    def _expect_48_columns(self) -> None:
        ((figure, cell),) = self._figures.items()
        dropped = ("time", figure)
        self.columns = {n: c for n, c in self.columns.items() if n not in dropped} | {
            name: FigureColumn(_slot_header(slot), cell) for slot, name in enumerate(SLOT_NAMES)
        }
        self.finder = HeaderFinder(self.columns)
        self._required = self.finder.required
        picks = {n: pick for n, pick in self._mapping.columns.items() if n not in dropped}
        self._mapping = replace(self._mapping, columns=picks)

    def _with_slots_named(self, sheet: Sheet) -> Sheet:
        top = self._tops[sheet.name] = list(islice(sheet.rows, limits.ROWS_ABOVE_HEADER + 1))
        rows = chain(top, sheet.rows)
        for at, (number, own) in enumerate(top if len(self._figures) == 1 else ()):
            cells = self._with_names_above(own, top[at - 1][1] if at else ())
            if not (self.finder.likeness(cells) and (labels := _time_labels(cells))):
                continue
            self._wide_headers[sheet.name] = cells
            named = list(cells)
            for position, slot in _column_slots(labels, number).items():
                named[position] = _slot_header(slot) + _label_and_note(cells[position])[1]
            # With no number, the rows above are titles and never part of the header.
            titles = [(-1, title) for _number, title in top[:at]]
            body = ((n, named if row == own else row) for n, row in islice(rows, at + 1, None))
            return replace(sheet, rows=chain(titles, [(number, named)], body))
        return replace(sheet, rows=rows)

    def _with_names_above(self, own: Sequence[Value], above: Sequence[Value]) -> Sequence[Value]:
        """The times may have a row to themselves, under the other columns' names."""
        if len(own) < _FEWEST_TIME_COLUMNS or not (is_blank(own[0]) or is_ditto(own[0])):
            return own
        pairs = zip_longest(own, above, fillvalue="")
        return [upper if is_blank(cell) or is_ditto(cell) else cell for cell, upper in pairs]

    def _layout(self, cells: Sequence[Value]) -> HeaderLayout:
        """Beside a column of starts, one of ends adds nothing."""
        times = [m for m in self.finder.matches(cells) if m.name in ("day", "time")]
        started = {m.name for m in times if stated_edge(m.text) is Edge.START}
        ends = {m.position for m in times if m.name in started and stated_edge(m.text) is Edge.END}
        ends -= set(self._picks.values())
        return super()._layout(["" if at in ends else cell for at, cell in enumerate(cells)])

    def _read(self, sheet: Sheet, whole_layout: HeaderLayout) -> Iterator[Row]:
        if not any(match.has_own_unit for match in whole_layout.matches.values()):
            self._check_title_unit(self._tops.get(sheet.name, ()))
        if header := self._wide_headers.get(sheet.name):
            self.report.source.headers = [*map(_as_shown, header[: limits.COLUMNS])]
            for name in SLOT_NAMES:
                self.report.headers[name] = _as_shown(header[whole_layout.positions[name]])
        return super()._read(sheet, whole_layout)

    def _check_title_unit(self, top: Iterable[NumberedRow]) -> None:
        """Power and energy are easily mixed up here, and differ by a factor of two."""
        unit = next(iter(self._figures.values())).unit
        for number, cells in top:
            text = plain(" ".join(str(cell)[:200] for cell in cells[: limits.COLUMNS]))
            stated = _TITLE_UNIT.search(text) if number < self.report.source.row else None
            if stated and unit and not unit.is_spelled(stated[1]):
                raise RowRefusal(number, wrong_unit(stated[1], unit))


def _slot_header(slot: int) -> str:
    return f"時間帯{_labels.span_of(slot)}"


def _as_shown(cell: Value) -> str:
    with suppress(CellError):
        if not isinstance(cell, str) and (label := read_label(cell)).form is not LabelForm.NUMBER:
            return _labels.clock_of(label.value)
    return label_of(cell)


def _label_and_note(cell: Value) -> tuple[Value, str]:
    """A header such as 0:30(kWh), without its unit and that unit."""
    parts = _NOTE.fullmatch(plain(cell)[:60]) if isinstance(cell, str) else None
    return (parts[1], f"({parts[2].strip('_()[]')})") if parts and parts[2] else (cell, "")


def _time_labels(cells: Sequence[Value]) -> dict[int, TimeLabel | None]:
    """By position, the times that head columns, if many do. None is one off the half hours."""
    labels: dict[int, TimeLabel | None] = {}
    for position, cell in enumerate(cells[: limits.COLUMNS]):
        try:
            labels[position] = read_label(_label_and_note(cell)[0])
        except OffHalfHour:
            labels[position] = None
        except CellError:
            continue
    return labels if len(labels) >= _FEWEST_TIME_COLUMNS else {}


def _column_slots(labels: Mapping[int, TimeLabel | None], row: int) -> dict[int, int]:
    """The slot of each of 48 columns, by position."""
    known = {position: label for position, label in labels.items() if label}
    try:
        if len(labels) == SLOTS_A_DAY // 2:
            raise UnclearLabels(LabelDoubt.HOURLY)
        if len(labels) >= 2 * SLOTS_A_DAY > len(known):
            raise UnclearLabels(LabelDoubt.TOO_FINE)
        meanings = _labels.without_numbers({*known.values()}, counts_slots=True)
    except UnclearLabels as unclear:
        raise RowRefusal(row, doubt_in_words(unclear.doubt)) from None
    values = [meanings[label].value for label in known.values()]
    starts, ends = [*range(SLOTS_A_DAY)], [*range(1, SLOTS_A_DAY + 1)]
    is_clock = _labels.has_clock_times(meanings.values())
    if is_clock and (sorted(values) == ends or values == [*ends[:-1], 0]):
        return {at: (value - 1) % SLOTS_A_DAY for at, value in zip(known, values, strict=True)}
    if sorted(values) == starts:
        return dict(zip(known, values, strict=True))
    message = _(
        "%(count)s columns are headed by a time, so it cannot be told which half hour each is. "
        "Give each of the 48 once: 0:00 to 23:30 by their starts, or 0:30 to 24:00 by their ends."
    )
    raise RowRefusal(row, message % {"count": len(labels)})
