"""Telling which encoding a text file is in, from its bytes."""

import codecs
import re
from contextlib import suppress
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal

# Bytes that cannot be decoded become lone surrogates, so that their row and column can be named.
KEEP_BAD_BYTES = "hikaseki.keep_bad_bytes"
BAD_CHARACTER = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\uf8f0-\uf8f3\ufffd-\uffff]"
)

_SAMPLE_BYTES = 65_536
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python has codecs that are no character set, such as base64.
_CHARACTER_SETS = ("utf-", "cp", "euc_", "iso", "shift_jis", "ascii", "gb", "big5")
_WINDOWS_NAMES = {"shiftjis", "sjis", "xsjis", "windows31j", "cswindows31j", "ms932", "mskanji"}
# Half-width kana in an order that no word has: the sign of EUC-JP read as CP932.
_ODD_KANA = re.compile(
    "[｡｢｣､ｦ]|(?<![ｳｶ-ﾄﾊ-ﾎ])ﾞ|(?<![ﾊ-ﾎ])ﾟ|(?<![ｷｼﾁﾆﾋﾐﾘﾃﾌﾞﾟ])[ｬｭｮ]|(?<![ｲｳｸｼﾁﾂﾃﾄﾌﾞ])[ｧ-ｫ]"
    "|[ｦ-ﾟ](?=[一-鿿])|[\ue000-\uf8ff]"
)


def codec_named(name: str) -> str:
    """Windows calls CP932 Shift_JIS, and Python's codec of that name lacks ㈱ and 髙."""
    if re.sub("[-_ ]", "", name.lower()) in _WINDOWS_NAMES:
        return "cp932"
    with suppress(LookupError, ValueError):
        if (codec := codecs.lookup(name).name).startswith(_CHARACTER_SETS):
            return codec
    raise Refusal(
        _("“%(name)s” is not a known encoding. Save the file as UTF-8.") % {"name": name[:40]}
    )


def marked_encoding(head: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 20 + 1:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def detect_encoding(file: IO[bytes]) -> str:
    """Leaves the file at its start."""
    file.seek(0)
    sample = file.read(_SAMPLE_BYTES)
    encoding = marked_encoding(sample)
    if not encoding and sample.isascii() and b"\x1b$" in sample:
        encoding = "iso2022_jp_ext"
    if not encoding:
        while sample and sample.isascii():
            sample = file.read(_SAMPLE_BYTES)
        encoding = _likeliest(sample + file.read(_SAMPLE_BYTES))
    file.seek(0)
    return encoding


def _likeliest(sample: bytes) -> str:
    texts = {
        encoding: codecs.getincrementaldecoder(encoding)(KEEP_BAD_BYTES).decode(sample)
        for encoding in ("utf-8", "cp932", "euc_jp")
    }
    bad = {encoding: len(BAD_CHARACTER.findall(text)) for encoding, text in texts.items()}
    # Other encodings form valid UTF-8 only by chance, so a few damaged bytes do not rule it out.
    beyond_ascii = len(texts["utf-8"]) - len(texts["utf-8"].encode("ascii", "ignore"))
    if bad["utf-8"] <= min(bad.values()) or bad["utf-8"] * 4 < beyond_ascii:
        return "utf-8"
    if bad["cp932"] != bad["euc_jp"] or bad["cp932"]:
        return min(("cp932", "euc_jp"), key=bad.__getitem__)
    odd_as_cp932 = len(_ODD_KANA.findall(texts["cp932"]))
    odd_as_euc = sum(map(_is_rare, texts["euc_jp"]))
    if odd_as_cp932 == odd_as_euc:
        raise Refusal(_("The file could be in Shift_JIS or in EUC-JP. Save it as UTF-8."))
    return "cp932" if odd_as_cp932 < odd_as_euc else "euc_jp"


def _is_rare(character: str) -> bool:
    """Whether it lies beyond the first level of JIS kanji."""
    return character.encode("euc_jp", "ignore") >= b"\xd0"


def _keep_bad_bytes(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    pair = error.object[error.start : error.start + 2]
    if error.encoding == "euc_jp" and len(pair) == 2 and min(pair) >= 0xA1 and max(pair) < 0xFF:
        # Windows writes its own characters (①, ㈱, 髙) into EUC-JP at their places in CP932.
        row, cell = pair[0] - 0xA1, pair[1] - 0xA1
        lead = row // 2 + (0x81 if row < 62 else 0xC1)
        trail = cell + (0x9F if row % 2 else 0x40 + (cell >= 63))
        if len(character := bytes([lead, trail]).decode("cp932", "replace")) == 1:
            return character, error.start + 2
    return "\udcff", error.end


codecs.register_error(KEEP_BAD_BYTES, _keep_bad_bytes)
