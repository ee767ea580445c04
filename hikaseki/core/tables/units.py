"""Units, as headers and cells spell them."""

import re
from dataclasses import dataclass, replace

from hikaseki.core.text import match_key


@dataclass(frozen=True)
class Unit:
    name: str
    spellings: tuple[str, ...]
    # Where values never reach 1,000, a comma can only be a European decimal mark.
    has_thousands: bool = True
    excludes_tax: bool = False
    # Whether rows add up, so that one figure for two rows could be each one's or their total.
    adds_up: bool = False

    def is_spelled(self, text: str) -> bool:
        return match_key(text).replace("\\", "¥").replace("per", "/") in self.spellings


_YEN = ("円", "¥", "yen", "jpy")

KWH = Unit(
    "kWh", ("kwh", "kw・h", "kw·h", "キロワット時", "キロワットアワ-", "kwh/月"), adds_up=True
)
YEN = Unit("円", _YEN, adds_up=True)
YEN_PER_KWH = Unit("円/kWh", (*_YEN, *(f"{yen}/kwh" for yen in _YEN), "/kwh"), has_thousands=False)
YEN_PER_KWH_BEFORE_TAX = replace(YEN_PER_KWH, name="円/kWh（税抜）", excludes_tax=True)
PERCENT = Unit("%", ("%", "パ-セント", "/cent", "pct"), has_thousands=False)
TONNES = Unit(
    "t", ("t", "t-co2", "tco2", "t-co2e", "tco2e", "トン", "ton", "tons", "tonnes"), adds_up=True
)
YEARS = Unit("年", ("年", "年以内", "年以下", "year", "years"))
DAYS = Unit("日", ("日", "日前", "日間", "day", "days"))

_SCALE = "(?:千|万|百万|億|x?1,?000)?"
_MEASURE = (
    "[kmgt]?w[・·]?h?|kva|[kmg]?j|(?:キロ|メガ|ギガ)?ワット(?:時|アワ-)?|円|銭|厘|[¥$€%‰\\\\]|"
    "yen|jpy|sen|usd|eur|ドル|パ-セント|percent|pct|割|小数|(?:kg|k?t|g)(?:-?co2e?)?|トン|ton(?:ne)?s?|"
    "[かヶカケ]?月|年|日|週|years?|months?|days?"
)
ANY_UNIT = f"{_SCALE}(?:{_MEASURE})(?:/{_SCALE}(?:{_MEASURE}))?|千|万|百万"


# What makes a figure wrong by a factor, wherever in a note it stands.
MULTIPLE = re.compile(
    r"[mgt]wh|(?:[十百千万億]+|10\^?[0-9]+|0\.0*1)(?:円|kwh)|kwh[x×]1[0-9,]+", re.IGNORECASE
)


_MEASURES = {
    "money": "円|銭|yen|jpy",
    "energy": "wh|^[kmg]j$|watt-?hour|ワット(時|アワ)",
    "mass": "^[千万]?(kg|k?t|g|トン|ton(ne)?s?)(-?co2e?)?$",
}


def measure_of(text: str) -> str:
    """Whether a unit is of money, energy or mass, or else nothing."""
    key = match_key(text)
    return next((measure for measure, words in _MEASURES.items() if re.search(words, key)), "")


def is_a_unit(text: str) -> bool:
    return re.fullmatch(ANY_UNIT, match_key(text)) is not None
