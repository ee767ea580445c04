"""How a workbook's display format shows a code: 9 under "C"0000 is C0009."""

import operator
import re
from decimal import Decimal
from functools import lru_cache

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|g/標準|(?<=[0#?.])e[-+]|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<>|[<>]=?|=) *(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = ("0", "#", "?")
_WHOLE_VALUE = ("general", "g/標準", "@")
# A fraction, an exponent, or a closing comma, which divides by a thousand.
_RESCALES = re.compile(r"\?/|e[-+]|,(?![0#?])")
_HONORIFIC = re.compile(r"\s*(様|さま|御中|殿)\s*$")

Section = tuple[str, ...]


@lru_cache(maxsize=1024)
def sections_of(number_format: str) -> tuple[Section, ...]:
    """The tokens of each part between semicolons."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(number_format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return tuple(map(tuple, sections))


def codes_of(section: Section) -> str:
    """In lower case, without what is quoted, escaped or in brackets."""
    return "".join(t for t in section if len(t) == 1 or t[0] in "eE").lower()


def shown_number(number: Decimal, number_format: str) -> str:
    """With the letters, hyphens and zeros that the format adds, or empty if it adds none."""
    section = _section_for(number, sections_of(number_format))
    codes = codes_of(section)
    if number < 0 or _RESCALES.search(codes):
        return ""
    point = section.index(".") if "." in section and "0" in codes else len(section)
    places = [i for i, t in enumerate(section[:point]) if t.lower() in (*_DIGITS, *_WHOLE_VALUE)]
    numeric = (*_DIGITS, *_WHOLE_VALUE, ",")
    pieces = [
        "" if t.lower() in numeric or i == point else _literal(t) for i, t in enumerate(section)
    ]
    zeros = section[:point].count("0")
    # A currency sign, or an accountant's dash for zero, belongs to a quantity and not to a code.
    if zeros < 2 and not "".join(pieces).strip(" 　¥￥$\\" if number else " 　¥￥$\\-"):
        return ""
    whole, _point, fraction = f"{number.normalize():f}".partition(".")
    if "," in codes:
        whole = f"{int(whole):,}"
    # Digits fill their places from the right, and the first place takes all that are left.
    for place in reversed(places):
        cut = 0 if place == places[0] else -1
        whole, digits = whole[:cut], whole[cut:]
        pieces[place] = digits or ("0" if section[place] == "0" else "")
    if places and (fraction := fraction.ljust(section[point:].count("0"), "0")):
        pieces[places[-1]] += f".{fraction}"
    return "".join(pieces).strip()


def shown_text(text: str, number_format: str) -> str:
    """With what the format puts around it, but for an honorific, which is no part of a name."""
    if "@" not in number_format or number_format == "@" or not text.strip():
        return text
    section = sections_of(number_format)[-1]
    if "@" not in section:
        return text
    at = section.index("@")
    before, after = ("".join(map(_literal, part)) for part in (section[:at], section[at + 1 :]))
    return before.lstrip() + text + _HONORIFIC.sub("", after).rstrip()


def shown_unit(number: Decimal, number_format: str) -> tuple[str, bool]:
    """The words that the format puts beside a figure, and whether it shows it in thousands."""
    section = _section_for(number, sections_of(number_format))
    words = (_literal(t) for t in section if t.lower() not in (*_DIGITS, *_WHOLE_VALUE, ",", "."))
    return "".join(words).strip(" 　()"), bool(re.search(",(?![0#?])", codes_of(section)))


def _section_for(number: Decimal, sections: tuple[Section, ...]) -> Section:
    conditions = [next(filter(None, map(_CONDITION.fullmatch, each)), None) for each in sections]
    if not any(conditions):
        return sections[2 if not number and len(sections) > 2 and "@" not in sections[2] else 0]
    for section, condition in zip(sections, conditions, strict=True):
        if not condition or _COMPARISONS[condition[1]](number, Decimal(condition[2])):
            return section
    return ()


def _literal(token: str) -> str:
    if len(token) == 1:
        return token
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    # The rest are colours, conditions and padding.
    return token[1:-1] if token[0] == '"' else token[1] if token[0] == "\\" else ""
