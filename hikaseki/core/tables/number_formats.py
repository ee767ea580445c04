"""What a workbook's display format says about a numeric cell."""

import math
import re
from decimal import Decimal
from functools import lru_cache

from hikaseki.core.tables.dates import from_serial
from hikaseki.core.tables.units import MULTIPLE
from hikaseki.core.tables.values import BrokenCell, SheetNumber, Value

# The formats that a workbook names by number alone; 27 to 36 and 50 to 58 are Japanese Excel's.
BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)), "y/m/d"),
}
_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|g/標準|e[-+]')
# Digit placeholders mean a number, whatever letters stand beside them.
_DATE = re.compile(r"(?=.*[ymdhse])[^0#]*(s\.0+)?")
_LARGEST = 1e60


@lru_cache(maxsize=1024)
def _codes(number_format: str) -> str:
    return _LITERALS.sub("", number_format.lower()).partition(";")[0]


@lru_cache(maxsize=1024)
def _multiple(number_format: str) -> str:
    """A unit such as MWh. After a closing comma, the format divides and the value is unscaled."""
    found = MULTIPLE.search(re.sub(r'["\\]', "", number_format))
    return found[0] if found and not re.search("[0#],(?![0#])", _codes(number_format)) else ""


def numeric_cell(number: float, number_format: str, *, counts_from_1904: bool) -> Value:
    if not math.isfinite(number) or abs(number) > _LARGEST:
        return BrokenCell("#NUM!")
    codes = _codes(number_format)
    if _DATE.fullmatch(codes):
        try:
            return from_serial(number, counts_from_1904=counts_from_1904)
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
    )
