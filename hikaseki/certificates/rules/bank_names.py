"""Names as banks take them: digits, A to Z, large half-width kana, space and ( ) - ."""

import re
import unicodedata

import jaconv

_VOICING_MARKS = "ﾞﾟ"
_ALLOWED = re.compile(r"[0-9A-Zｱ-ﾟ ().\-]+")
_STRAY_MARK = re.compile(r"(?<![ｱ-ﾝ])[ﾞﾟ]")
# Unicode decomposes the free-standing marks into a space and a mark, so they are replaced first.
_JOIN_MARKS = str.maketrans("゛゜", "\u3099\u309a")
_FOR_BANKS = str.maketrans(
    "ｧｨｩｪｫｯｬｭｮｦヮヵヶヰヱ\u3099\u309a･ｰ‐‑‒–—―−",
    "ｱｲｳｴｵﾂﾔﾕﾖｵﾜｶｹｲｴﾞﾟ.--------",
)


class UnconvertibleName(ValueError):
    def __init__(self, characters: str) -> None:
        super().__init__(characters)
        self.characters = characters


def bank_name(name: str) -> str:
    """Converts a name written in kana or Latin letters of any width, and refuses any other."""
    pieces = [(character, _convert(character)) for character in " ".join(name.split())]
    refused = [character for character, piece in pieces if not _ALLOWED.fullmatch(piece)]
    converted = "".join(piece for _, piece in pieces)
    if refused := refused or _STRAY_MARK.findall(converted):
        raise UnconvertibleName("".join(dict.fromkeys(refused)))
    return converted


def barred_from_office_name(name: str) -> str:
    """The characters that a holder's name may have, but a bank's or a branch's may not."""
    return "".join(dict.fromkeys(c for c in name if re.search("[().]", _convert(c))))


def shortened(converted: str, width: int) -> str:
    """At most `width` bytes. A kana whose voicing mark does not fit is dropped with it."""
    if len(converted) > width and converted[width] in _VOICING_MARKS:
        width -= 1
    return converted[:width]


def _convert(character: str) -> str:
    decomposed = unicodedata.normalize("NFKD", character.translate(_JOIN_MARKS)).upper()
    half_width: str = jaconv.z2h(jaconv.hira2kata(decomposed))
    return half_width.translate(_FOR_BANKS)
