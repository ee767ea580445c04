"""Units that a file states away from a column's header: in prose, or in a column of their own."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from hikaseki.core.tables.numbers import wrong_unit
from hikaseki.core.tables.units import Unit, is_a_unit, measure_of
from hikaseki.core.tables.values import Value, is_blank, is_ditto, plain

_SCALE = (
    r"(?:百万|[十百千万億]|(?:thousand|million)s?(?: of)?|(?<![0-9,])1,?000|'000s?|x ?1,?000) ?"
)
_ENERGY = r"[kmgt]?wh|(?:kilo|mega|giga)?watt[ -]?hours?|(?:キロ|メガ|ギガ)ワット時"
_BARE_SCALE = "thousands|millions|'?000s|千|万|百万"
_MONEY = "円|yen|jpy"
# After a figure, as in "over 5 MWh", a unit is that figure's alone.
_IN_PROSE = re.compile(
    rf"(?<![a-z0-9/千万億])(?<![0-9] )(?:(?:{_SCALE})?(?:{_MONEY}) ?(?:/|per) ?(?:{_ENERGY})"
    rf"|(?:{_ENERGY}|{_MONEY}),? ?\(?(?:in )?(?:thousands?|millions?|'000s?|x ?1,?000)"
    rf"|{_SCALE}(?:{_ENERGY}|{_MONEY})|{_ENERGY}|(?<=in )[kmg]j"
    rf"|(?<=in )(?:{_BARE_SCALE})(?! of))(?![a-z])",
    re.IGNORECASE,
)
_UNIT_HEADER = re.compile(
    r"(?:単位|units?(?:ofmeasure(?:ment)?)?|uom|measure)(?:名称?|区分|コ-ド|[0-9])?(?:\((?P<after>.+)\))?"
    r"|(?P<before>.+?)[の_(-]?(?:単位|units?|uom)\)?"
)

UnitCheck = Callable[[Value], Sequence[tuple[int, str]]]


def units_in_prose(text: str) -> list[str]:
    found = _IN_PROSE.findall(plain(text))
    return [re.sub("(?i)kilowatt[ -]?hours?", "kWh", unit) for unit in found]


def is_a_scale(word: str) -> bool:
    return bool(re.fullmatch(_BARE_SCALE, word, re.IGNORECASE))


def subject_of_unit_header(key: str) -> str | None:
    """For the header of a column of units, what it says they are of, which may be nothing."""
    found = _UNIT_HEADER.fullmatch(key)
    return found and (found["before"] or found["after"] or "")


def unit_check(units: Mapping[int, Unit], owner: int | None) -> UnitCheck:
    """Checks a cell of a column of units: gives the position of each figure that it makes wrong.

    `owner` is the figure that the column is named for or stands beside, if any.
    """

    @lru_cache(256)
    def check(cell: Value) -> Sequence[tuple[int, str]]:
        text = plain(str(cell)).strip("()[]-")
        if not text or is_blank(cell) or is_ditto(cell):
            return ()
        text = re.sub("(?i)kilowatt[ -]?hours?", "kWh", text)
        # A column that is nobody's may hold prose as well.
        if owner is None and not (is_a_unit(text) or _IN_PROSE.fullmatch(text)):
            return ()
        measure = measure_of(text)
        alike = [at for at, unit in units.items() if measure and measure_of(unit.name) == measure]
        if owner is not None and not alike:
            alike = [owner]
        return [(at, wrong_unit(text, units[at])) for at in alike if not units[at].is_spelled(text)]

    return check
