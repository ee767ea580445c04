"""Dates and fiscal years, in the Western calendar and by era."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from django.utils.translation import gettext as _

from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR
from hikaseki.core.tables.values import CellError, DateWithoutDay, SheetNumber, Value, plain, shown


@dataclass(frozen=True)
class Era:
    name: str
    letter: str
    first_day: date


_ERAS = (
    Era("明治", "M", date(1868, 1, 25)),
    Era("大正", "T", date(1912, 7, 30)),
    Era("昭和", "S", date(1926, 12, 25)),
    Era("平成", "H", date(1989, 1, 8)),
    Era("令和", "R", date(2019, 5, 1)),
)
_ERA_BY_NAME = {name: era for era in _ERAS for name in (era.name, era.name[0], era.letter)}
_ERA = f"(?P<era>{'|'.join(_ERA_BY_NAME)})\\.? ?"
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH_NAME = f"(?P<month>{'|'.join(_MONTHS)})[A-Z]{{0,6}}\\.?"
_MONTH_AND_DAY = r" ?[-/.年 ] ?(?P<month>\d\d?) ?[-/.月 ] ?(?P<day>\d\d?) ?[日.]?"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?:西暦)?(?P<year>\d{4})" + _MONTH_AND_DAY,
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0+|0{4}|0{6})?",
        _ERA + r"(?P<year>\d\d?|元)" + _MONTH_AND_DAY,
        _ERA + r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<day>\d\d?)[- ]" + _MONTH_NAME + r"[-, ]+(?P<year>\d{4})",
        _MONTH_NAME + r" (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_YEAR_NOT_FIRST = re.compile(r"\d\d? ?[-/.年] ?\d\d? ?[-/.月] ?(\d\d?|\d{4})日?|\d{6}")
_WEEKDAY = re.compile(r" ?(\([月火水木金土日](曜日?)?\)|[月火水木金土日]曜日?|\([A-Z]{3}\))")
_TIME = re.compile(
    r"(?:[ T_]+|(?<=日)|(?<=^\d{8}))(?P<time>(午前|午後)? ?\d\d?[:時].*|\d{6}|2359|2400)$"
)
_ZONE = r" ?(Z|JST|UTC|\+0[09](:?00)?)?"
_MIDNIGHT = re.compile(
    r"((午前)? ?0?0([:時](00?[:分]?)?(00?秒?)?(\.0+)?)( ?AM)?|12:00(:00)? ?AM|000000)" + _ZONE
)
_FIFTY_NINE = r"[:時]?59分?(:?(59|00)秒?(\.\d+)?)?"
_END_OF_DAY = re.compile(
    rf"((23|午後 ?11){_FIFTY_NINE}|11{_FIFTY_NINE} ?PM|24[:時]?(00分?)?(:?00秒?)?){_ZONE}"
)
_LAST_MINUTE = time(23, 59)
_DAY_ZERO = date(1899, 12, 30)
# Beyond these years, a bare number is likelier to be something else than Excel's count of days.
_SERIAL_YEARS = range(1950, 2060)
_SERIAL = re.compile(r"\d{5}(\.\d+)?", re.ASCII)
_KANJI_NUMBER = re.compile("[〇一二三四五六七八九十]+")
_KANJI_DIGITS = str.maketrans("〇一二三四五六七八九", "0123456789")
_YEAR = re.compile(
    rf"(?:FY ?|西暦)?(?:{_ERA})?(?P<year>\d{{1,4}}|元)(?:\.0+)? ?(?:年度?)?", re.ASCII
)


def from_serial(serial: float, *, counts_from_1904: bool = False) -> datetime:
    """Excel's count of days. Raises OverflowError if it is out of range."""
    epoch = datetime.combine(date(1904, 1, 1) if counts_from_1904 else _DAY_ZERO, time())
    seconds = round(serial * 86_400, 3)
    # 23:59:59.997 must not round into the next day.
    return epoch + timedelta(seconds=seconds // 1 if seconds % 86_400 > 86_399 else round(seconds))


def read_date(value: Value, *, ends_period: bool = False) -> date:
    """A time must be midnight or, on a day that ends a period, the end of that day."""
    if isinstance(value, DateWithoutDay):
        raise CellError(
            _(
                "This cell shows no day, so it is not taken for %(day)s. Enter the whole date, in "
                "a format that shows it like 2025/4/1."
            )
            % {"day": value.date()}
        )
    if isinstance(value, datetime):
        return _day_of(value, ends_period)
    text = _WEEKDAY.sub("", _in_digits(value))
    if _SERIAL.fullmatch(text):
        from_1904 = isinstance(value, SheetNumber) and value.counts_from_1904
        moment = from_serial(float(text), counts_from_1904=from_1904)
        _refuse_era_digits(value, text[:5], moment.date())
        if moment.year not in _SERIAL_YEARS:
            raise CellError(
                _("As Excel's count of days, “%(value)s” would be %(day)s. Write it like 2025/4/1.")
                % {"value": shown(value), "day": moment.date()}
            )
        return _day_of(moment, ends_period)
    if clock := _TIME.search(text):
        is_end = ends_period and _END_OF_DAY.fullmatch(clock["time"])
        if not (is_end or _MIDNIGHT.fullmatch(clock["time"])):
            raise _has_time(value)
        text = text[: clock.start()]
    for form in _FORMS:
        if match := form.fullmatch(text):
            return _date_of(value, match.groupdict())
    if _YEAR_NOT_FIRST.fullmatch(text):
        raise CellError(
            _("“%(value)s” is ambiguous. Write the year first and in full, like 2025/4/1.")
            % {"value": shown(value)}
        )
    raise CellError(
        _("“%(value)s” is not a date. Write it like 2025/4/1.") % {"value": shown(value)}
    )


def read_year(value: Value) -> int:
    if match := _YEAR.fullmatch(_in_digits(value).replace(",", "")):
        year = _year_of(match["era"], match["year"])
        if EARLIEST_YEAR <= year <= LATEST_YEAR:
            return year
    raise CellError(
        _("“%(value)s” is not a year. Write it like 2025 or 令和7年度.") % {"value": shown(value)}
    )


def _in_digits(value: Value) -> str:
    text = " ".join(plain(str(value))[:80].upper().replace("ー", "-").split())
    return _KANJI_NUMBER.sub(_arabic, text)


def _arabic(match: re.Match[str]) -> str:
    tens, ten, ones = match[0].translate(_KANJI_DIGITS).partition("十")
    return f"{tens or 1}{ones or 0}" if ten else tens


def _year_of(era: str | None, written: str) -> int:
    number = 1 if written == "元" else int(written)
    if era is None:
        return number
    return _ERA_BY_NAME[era].first_day.year + number - 1 if number else 0


def _date_of(value: Value, parts: dict[str, str]) -> date:
    era, month = parts.get("era"), parts["month"]
    try:
        day = date(
            _year_of(era, parts["year"]),
            _MONTHS.index(month) + 1 if month in _MONTHS else int(month),
            int(parts["day"]),
        )
    except ValueError:
        day = None
    # Older papers count an era on past its end (平成32年), but none starts one early.
    if day is None or (era and day < _ERA_BY_NAME[era].first_day):
        raise CellError(_("There is no such day as “%(value)s”.") % {"value": shown(value)})
    return _in_range(day)


def _day_of(moment: datetime, ends_period: bool) -> date:
    if moment.time() != time() and not (ends_period and moment.time() >= _LAST_MINUTE):
        raise _has_time(moment)
    return _in_range(moment.date())


def check_distant_day(day: date) -> None:
    """Refuses the far-off day that Excel makes of 080520 (令和8年5月20日) in a date cell."""
    if day.year >= _SERIAL_YEARS.stop:
        _refuse_era_digits(day, str((day - _DAY_ZERO).days), day)


def _refuse_era_digits(value: object, digits: str, as_serial: date) -> None:
    try:
        by_era = date(_year_of("R", digits[:-4]), int(digits[-4:-2]), int(digits[-2:]))
    except ValueError:
        return
    raise CellError(
        _(
            "“%(value)s” may be the 和暦 date %(digits)s (%(by_era)s), which has lost its leading "
            "zero and reads as %(day)s. Write it like 2025/4/1 or R7.4.1."
        )
        % {"value": shown(value), "digits": digits.zfill(6), "by_era": by_era, "day": as_serial}
    )


def _in_range(day: date) -> date:
    if not EARLIEST_YEAR < day.year <= LATEST_YEAR:
        raise CellError(
            _("%(day)s is outside the years %(first)s to %(last)s.")
            % {"day": day, "first": EARLIEST_YEAR + 1, "last": LATEST_YEAR}
        )
    return day


def _has_time(value: Value) -> CellError:
    return CellError(
        _("“%(value)s” has a time other than midnight. Give the day alone.")
        % {"value": shown(value)}
    )
