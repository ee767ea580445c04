"""Numbers as Japanese offices write them, read exactly."""

import re
from datetime import datetime
from decimal import Decimal

from django.utils.translation import gettext as _

from hikaseki.core.tables._display import shown_unit
from hikaseki.core.tables.units import PERCENT, Unit, is_a_unit, measure_of
from hikaseki.core.tables.values import CellError, SheetNumber, Value, plain, shown

_NUMBER = re.compile(
    r"(?P<sign>[-+▲△]?) ?(?P<prefix>[¥\\$€]|JPY)? ?(?P<late_sign>-?)"
    r"(?P<digits>[0-9][0-9, ]*(?:\.[0-9]*)?|\.[0-9]+)(?P<exponent>[eE][-+]?[0-9]{1,2})?"
    r" ?(?P<suffix>[^0-9.,]\S{0,15})?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([, ])[0-9]{3}(?:\1[0-9]{3})*(?:\.[0-9]*)?")
_YEN_AND_SEN = re.compile(r"(?:([0-9,]+) ?円)? ?([0-9]{1,2}) ?銭(?:([0-9])厘)?(/\S+)?")
_LONGEST = 60


def read_number(value: Value, unit: Unit | None = None) -> Decimal:
    if isinstance(value, datetime):
        raise CellError(
            _("This is a date cell, but a number is needed. Change its format and enter it again.")
        )
    if isinstance(value, SheetNumber) and not value.is_percent:
        if unit and value.number_format not in ("", "General"):
            _check_shown_unit(value, unit)
        return value.value
    text = plain(str(value))
    if in_sen := _YEN_AND_SEN.fullmatch(text):
        yen, sen, rin, per = in_sen.groups("")
        text = f"{yen or 0}.{sen:0>2}{rin}円{per}"
    in_brackets = text.startswith("(") and text.endswith(")")
    match = _NUMBER.fullmatch(text[1:-1] if in_brackets else text)
    if not match or len(text) > _LONGEST:
        raise _not_a_number(value)
    suffix = match["suffix"] or ""
    for written in filter(None, (match["prefix"], suffix.removesuffix("-"))):
        _check_unit(value, written, unit)
    number = Decimal(_without_separators(value, match["digits"].strip(), unit))
    if match["exponent"]:
        number = _scaled(value, number, int(match["exponent"][1:]))
    # A dash after a price (¥1,000-) only closes it; after a bare number it is a ledger's minus.
    trailing_minus = suffix.endswith("-") and not match["prefix"]
    negative = in_brackets or trailing_minus or match["late_sign"] or match["sign"] not in ("", "+")
    return number.copy_negate() if negative and number else number


def _check_shown_unit(value: SheetNumber, unit: Unit) -> None:
    """Refuses a format by which the figure is of another size: 1200 Wh, 115銭, 1.2千."""
    written, is_divided = shown_unit(value.value, value.number_format)
    if not (written and is_a_unit(written)):
        return
    if is_divided and unit.is_spelled(written):
        raise CellError(
            _("The cell holds %(value)s, but its format shows it in thousands. Change its format.")
            % {"value": value.bare}
        )
    measure = measure_of(written)
    is_comparable = measure == measure_of(unit.name) if measure else written[0] in "千万百"
    if is_comparable and not (is_divided or unit.is_spelled(written)):
        raise CellError(wrong_unit(written, unit))


def _check_unit(value: Value, written: str, unit: Unit | None) -> None:
    if unit and unit.is_spelled(written):
        return
    if unit and PERCENT.is_spelled(written):
        raise CellError(
            _("“%(value)s” is a percentage, but this column is in %(unit)s. Change its format.")
            % {"value": shown(value), "unit": unit.name}
        )
    if unit and is_a_unit(written):
        raise CellError(wrong_unit(written, unit))
    raise _not_a_number(value)


def wrong_unit(written: str, unit: Unit) -> str:
    return _("The unit is %(found)s, but it must be %(unit)s. Convert the figures.") % {
        "found": shown(written),
        "unit": unit.name,
    }


def _without_separators(value: Value, digits: str, unit: Unit | None) -> str:
    if "," not in digits and " " not in digits:
        return digits
    if not _GROUPED.fullmatch(digits) or (unit and not unit.has_thousands):
        raise CellError(
            _("“%(value)s” is ambiguous. Use a point for decimals and commas only for thousands.")
            % {"value": shown(value)}
        )
    return digits.replace(",", "").replace(" ", "")


def _scaled(value: Value, mantissa: Decimal, exponent: int) -> Decimal:
    """Excel shortens 1234567 to 1.23E+06, so an exponent must leave no whole digit unsaid."""
    number = Decimal(f"{mantissa:f}E{exponent}")
    if int(number.as_tuple().exponent) > 0:
        raise CellError(
            _("“%(value)s” may have lost digits in Excel. Format the column as a plain number.")
            % {"value": shown(value)}
        )
    return number


def _not_a_number(value: Value) -> CellError:
    return CellError(
        _("“%(value)s” is not a number. Write it in digits, like 1234.5.") % {"value": shown(value)}
    )
