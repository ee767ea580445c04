"""What all the ways of typing a name, a mail address or a phone number have in common."""

import re

from hikaseki.core.text import match_key

_ABBREVIATIONS = {
    "株": "株式会社",
    "有": "有限会社",
    "同": "合同会社",
    "資": "合資会社",
    "名": "合名会社",
    "相": "相互会社",
    "医": "医療法人",
    "学": "学校法人",
    "宗": "宗教法人",
    "福": "社会福祉法人",
    "社福": "社会福祉法人",
    "社": "社団法人",
    "財": "財団法人",
    "一社": "一般社団法人",
    "一財": "一般財団法人",
    "公社": "公益社団法人",
    "公財": "公益財団法人",
    "独": "独立行政法人",
    "特非": "特定非営利活動法人",
    "カ": "カブシキガイシヤ",
    "ユ": "ユウゲンガイシヤ",
    "ド": "ゴウドウガイシヤ",
}
_SYNONYMS = {"npo法人": "特定非営利活動法人", "カブシキカイシヤ": "カブシキガイシヤ"}
# Banks leave out the bracket at either end of a name, as in カ)ミホン.
_ABBREVIATED = re.compile(r"(?:\(|^)({0})\)|\(({0})$".format("|".join(_ABBREVIATIONS)))
_LEGAL_FORM = "|".join(sorted(set(_ABBREVIATIONS.values()), key=len, reverse=True))
_WITH_LEGAL_FORM = re.compile(f"({_LEGAL_FORM})(.+)|(.+?)({_LEGAL_FORM})")
_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
# Banks write no small kana, and a caller cannot say which form of a kanji is on file.
_ALIKE = str.maketrans(
    "ァィゥェォッャュョヮヵヶヂヅ髙﨑嵜邊邉澤濱濵齋齊斎國廣",
    "アイウエオツヤユヨワカケジズ高崎崎辺辺沢浜浜斉斉斉国広",
)
_USUAL_LETTERS = _ALIKE | {code: _ALIKE.get(kana, kana) for code, kana in _KATAKANA.items()}
_PHONE = re.compile(r"(?:tel[:.]?)?([-+().0-9]+)")
_COUNTRY_CODE = re.compile(r"^\+810?")
_PUNCTUATION = re.compile("[-・(),、]")


def search_key(text: str) -> str:
    """Stored keys follow this, so a change here needs a migration that refills them."""
    key = match_key(text)
    if phone := _PHONE.fullmatch(key):
        return _COUNTRY_CODE.sub("0", re.sub("[-().]", "", phone[1]))
    if not key.isascii():
        key = key.translate(_USUAL_LETTERS)
        if "(" in key or ")" in key:
            key = _ABBREVIATED.sub(lambda found: _ABBREVIATIONS[found[1] or found[2]], key)
        for synonym, usual in _SYNONYMS.items():
            key = key.replace(synonym, usual)
    return _PUNCTUATION.sub("", key)


def joined_keys(*texts: str) -> str:
    """Several texts in one column, parted by what no key contains."""
    return "\t".join(search_key(text) for text in texts if text)


def keys_to_try(term: str) -> list[str]:
    """A term's key, and the same with its legal form at the other end, as callers mix them up."""
    key = search_key(term)
    if parts := _WITH_LEGAL_FORM.fullmatch(key):
        return [key, "".join(filter(None, parts.groups()[::-1]))]
    return [key] if key else []
