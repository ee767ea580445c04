"""What a workbook's display format says about a numeric cell."""

import math
import re
from datetime import datetime
from decimal import Decimal
from functools import lru_cache

from hikaseki.core.tables._display import codes_of, sections_of
from hikaseki.core.tables.dates import from_serial
from hikaseki.core.tables.units import MULTIPLE
from hikaseki.core.tables.values import (
    BrokenCell,
    DateWithoutDay,
    DateWithoutYear,
    SheetNumber,
    Value,
)

# The formats that a workbook names by number alone; 27 to 36 and 50 to 58 are Japanese Excel's.
BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((14, 15, 22, 27, 28, 29, 30, 31, 36, 50, 51, 54, 57, 58), "y/m/d"),
    **dict.fromkeys((16, 35, 53, 56), "m/d"),
    **dict.fromkeys((17, 34, 52, 55), "y/m"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 46, 47), "h:mm"),
}
# Digit placeholders mean a number, whatever letters stand beside them.
_DATE = re.compile(r"(?=.*([ymdhse]|aaa|gg))[^0#@]*(s\.0+)?")
# More than two of them are the day of the week.
_DAY = re.compile("(?<!d)dd?(?!d)")
_LARGEST = 1e60


@lru_cache(maxsize=1024)
def _codes(number_format: str) -> str:
    return codes_of(sections_of(number_format)[0])


@lru_cache(maxsize=1024)
def _date_class(number_format: str) -> type[datetime] | None:
    if not _DATE.fullmatch(codes := _codes(number_format)):
        return None
    if not (_DAY.search(codes) and "m" in codes):
        return DateWithoutDay
    # Formats for 令和元年 spell that year out in one section, and count years in another.
    every_section = "".join(map(codes_of, sections_of(number_format)))
    return datetime if re.search("[yer]", every_section) else DateWithoutYear


def date_cell(moment: datetime, number_format: str) -> datetime:
    """The moment, marked if its format hides the day or the year."""
    return (_date_class(number_format) or datetime).combine(moment.date(), moment.timetz())


@lru_cache(maxsize=1024)
def _multiple(number_format: str) -> str:
    """A unit such as MWh. After a closing comma, the format divides and the value is unscaled."""
    found = MULTIPLE.search(re.sub(r'["\\]', "", number_format))
    return found[0] if found and not re.search("[0#],(?![0#])", _codes(number_format)) else ""


def numeric_cell(number: float, number_format: str, *, counts_from_1904: bool) -> Value:
    if not math.isfinite(number) or abs(number) > _LARGEST:
        return BrokenCell("#NUM!")
    codes = _codes(number_format)
    if _date_class(number_format):
        try:
            return date_cell(from_serial(number, counts_from_1904=counts_from_1904), number_format)
        except OverflowError:
            pass
    if multiple := _multiple(number_format):
        return f"{number:.15g} {multiple}"
    # Excel keeps 15 digits: it stores 1.15 as 1.1499999999999999, and means 1.15.
    return SheetNumber(
        Decimal(f"{number:.15g}"),
        is_percent="%" in codes,
        padded_to=len(codes) if not codes.strip("0") else 0,
        counts_from_1904=counts_from_1904,
        number_format="" if _date_class(number_format) else number_format,
    )
