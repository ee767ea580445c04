"""The cells of a table of half hours: a time, a day that may hold one, and a figure."""

import re
from datetime import datetime, time
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from hikaseki.core.imports import cells
from hikaseki.core.imports.columns import Column
from hikaseki.core.tables.dates import from_serial
from hikaseki.core.tables.numbers import read_number
from hikaseki.core.tables.units import Unit
from hikaseki.core.tables.values import (
    CellError,
    DateWithoutDay,
    DateWithoutYear,
    SheetNumber,
    Value,
    is_blank,
    plain,
    shown,
)
from hikaseki.matching.rules._labels import DAY_START, LabelForm, TimeLabel
from hikaseki.matching.rules._slots import MISSING, SLOTS_A_DAY

# Some forty times what the largest area uses in a half hour, and no year's sum overflows.
_MOST_WH = 10**12
_HALF_HOUR, _DAY = 1800, 86_400
# How far Excel's arithmetic, or a serial cut to four places, leaves a time from its half hour.
_DRIFT_SECONDS = 5
_CLOCK = re.compile(
    r"(?P<before>午前|午後)?(?P<hour>\d\d?)(?::(?=\d)|時)(?:(?P<minute>\d\d?)分?|(?P<half>半))?"
    r"(?::?(?P<second>\d\d(?:\.\d+)?)秒?)?(?P<after>AM|PM)?(?:JST|\+09:?(?:00)?)?",
    re.ASCII,
)
_COMPACT_CLOCK = re.compile(r"(?=0\d{3}$|\d{6}$)(\d\d)(\d\d)(\d\d)?", re.ASCII)
_SPAN_MARK = re.compile("[-~〜ー]|から")
_NUMBERED = re.compile(r"(?:第|コマ|SLOT|NO\.?)?(\d{1,4})(?:\.0+)?(?:コマ目?)?", re.ASCII)
_SERIAL = re.compile(r"-?\d{1,5}\.\d+(?:E-\d+)?|-?\dE-\d+", re.ASCII)
_DAY_AND_TIME = re.compile(
    r"(.{6,}?)(?:[ T_]+|(?<=[日)]))((?:午[前後] ?)?\d\d?[:時].*)|(\d{8})[ T_]?(\d{4}(?:\d\d)?)",
    re.ASCII,
)
# How Excel writes a time of 24:00 to a CSV file.
_EXCEL_DAY_END = re.compile(r"1900[-/]0?1[-/]0?1(0?0:00(:00)?)?")
_NO_FIGURE = ("欠測", "欠損", "未計測", "NAN", "N/A", "NA", "*", "***", "---")
_DECIMAL = re.compile(r"([0-9]{1,6})(?:\.([0-9]{1,3}))?")
_TOTALS = re.compile("(日|小|合|総|日合)?計|(SUB)?TOTAL")


class OffHalfHour(CellError):
    """The cell is a time, but not of a half hour."""


class DayStamp(NamedTuple):
    """A day as its ordinal, with the time that its cell also held."""

    ordinal: int
    label: TimeLabel | None


def read_label(value: Value) -> TimeLabel:
    if isinstance(value, datetime):
        # A cell with a time alone counts from the first day of its workbook's calendar.
        epoch = from_serial(0, counts_from_1904=value.year > 1901)
        if value.year > 1904 or abs((value - epoch).days) > 1:
            epoch = datetime.combine(value, time())
        return _clock_label((value - epoch).total_seconds(), value.time())
    text = plain(value.bare if isinstance(value, SheetNumber) else str(value))[:60]
    text = "".join(text.upper().split())
    if _EXCEL_DAY_END.fullmatch(text):
        return _clock_label(_DAY, value)
    if (seconds := _seconds(text)) is not None:
        return _clock_label(seconds, value)
    if (numbered := _NUMBERED.fullmatch(text)) and int(numbered[1]) <= 2400:
        return TimeLabel(LabelForm.NUMBER, int(numbered[1]))
    if _SERIAL.fullmatch(text) and float(text) < 1.001:
        return _clock_label(float(text) * _DAY, value)
    start, *rest = _SPAN_MARK.split(text)
    if len(rest) == 1 and (label := _span_label(_seconds(start), rest[0], value)):
        return label
    raise CellError(
        _("“%(value)s” is not a time. Write it like 0:30, or like 0:30-1:00.")
        % {"value": shown(value)}
    )


def _seconds(text: str) -> float | None:
    if compact := _COMPACT_CLOCK.fullmatch(text):
        text = ":".join(compact.groups("00"))
    if not (clock := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(clock["hour"]), 30 if clock["half"] else int(clock["minute"] or 0)
    if noon := clock["before"] or clock["after"]:
        hour = hour % 12 + 12 * (noon in ("午後", "PM"))
    return hour * 3600 + minute * 60 + float(clock["second"] or 0) if minute < 60 else None


def _span_label(start: float | None, end_text: str, value: Value) -> TimeLabel | None:
    end = _seconds(end_text)
    if start is None and end is not None and plain(str(value))[0] in "~〜":
        start = (end - _HALF_HOUR) % _DAY
    if start is None or (end_text and end is None):
        return None
    # 0:00-0:29 is a half hour too.
    if end is not None and not _HALF_HOUR - 60 <= (end - start) % _DAY <= _HALF_HOUR:
        raise OffHalfHour(
            _("“%(value)s” is not 30 minutes long. Only half-hourly figures can be imported.")
            % {"value": shown(value)}
        )
    slot = _clock_label(start, value).value
    return TimeLabel(LabelForm.SPAN, slot) if slot < SLOTS_A_DAY else None


def _clock_label(seconds: float, value: object) -> TimeLabel:
    count = round(seconds / _HALF_HOUR)
    if abs(seconds - count * _HALF_HOUR) > _DRIFT_SECONDS or not 0 <= count <= SLOTS_A_DAY:
        raise OffHalfHour(
            _(
                "“%(value)s” is not on the hour or half hour between 0:00 and 24:00. Add shorter "
                "intervals up to 30 minutes."
            )
            % {"value": shown(value)}
        )
    is_almost = count == SLOTS_A_DAY and seconds < _DAY
    return TimeLabel(LabelForm.ALMOST_MIDNIGHT if is_almost else LabelForm.CLOCK, count)


class TimeCell(cells.Cell):
    """Gives None for a row that adds up a day."""

    empty = ""

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> TimeLabel | None:
        return None if _TOTALS.fullmatch(plain(str(value)).upper()) else read_label(value)

    def hint(self) -> str:
        return "0:00、0:30 … 23:30（日付と同じセルにある場合のみ省略可）"


class DayStampCell(cells.RecentDate):
    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> DayStamp:  # type: ignore[override]
        day, label = self._parts(value)
        ordinal = super().clean(day).toordinal()
        if label and label.form is LabelForm.ALMOST_MIDNIGHT:
            return DayStamp(ordinal + 1, DAY_START)
        return DayStamp(ordinal, label)

    def _parts(self, value: Value) -> tuple[Value, TimeLabel | None]:
        if isinstance(value, DateWithoutDay):
            return value, None
        if isinstance(value, datetime):
            kind = DateWithoutYear if isinstance(value, DateWithoutYear) else datetime
            return kind.combine(value, time()), read_label(value) if value.year > 1904 else None
        text = plain(str(value))[:80]
        if _SERIAL.fullmatch(text) and float(text) > 1:
            from_1904 = isinstance(value, SheetNumber) and value.counts_from_1904
            return self._parts(from_serial(float(text), counts_from_1904=from_1904))
        if both := _DAY_AND_TIME.fullmatch(text):
            digits = both[4] and both[4].ljust(6, "0")
            return both[1] or both[3], read_label(both[2] or digits)
        return value, None


class WhCell(cells.Number):
    """A half hour's energy, to the nearest Wh. `wh_each` is how many one of its unit makes."""

    empty = MISSING

    def __init__(self, unit: Unit, wh_each: int, *, may_be_negative: bool = False) -> None:
        super().__init__(unit=unit)
        self.wh_each, self.may_be_negative = wh_each, may_be_negative

    def clean(self, value: Value, row: Any = None, **kwargs: Any) -> int:
        if isinstance(value, str) and (usual := _DECIMAL.fullmatch(value)):
            return int(usual[1] + (usual[2] or "").ljust(3, "0")) * self.wh_each // 1000
        if isinstance(value, str) and self.means_empty(value):
            return MISSING
        number = read_number(value, self.unit) * self.wh_each
        if number > _MOST_WH:
            raise CellError(
                _("“%(value)s” is too large for a half hour. Check its unit.")
                % {"value": shown(value)}
            )
        wh = int(number.to_integral_value(ROUND_HALF_UP))
        if wh < 0 and not self.may_be_negative:
            raise CellError(
                _("“%(value)s” is negative. Enter the use, or leave it empty if it is not known.")
                % {"value": shown(value)}
            )
        if wh < 0:
            self.doubt = _("Negative figures are kept as zero.")
        return max(wh, 0)

    def means_empty(self, text: str) -> bool:
        return super().means_empty(text) or plain(text).upper() in _NO_FIGURE

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return None if value == MISSING else super().render(Decimal(value) / self.wh_each)


class FigureColumn(Column):
    """A column that the file must have, though any of its cells may be empty."""

    def read(self, value: Value) -> Any:
        return MISSING if is_blank(value) else super().read(value)
