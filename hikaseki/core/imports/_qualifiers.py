"""What the words around a column's name say of it: 当月, 前年同月, カナ, 変更前, 税抜."""

import re
from enum import IntEnum
from functools import lru_cache

from hikaseki.core.imports.cells import Choice, Flag
from hikaseki.core.imports.columns import Column
from hikaseki.core.tables.units import ANY_UNIT
from hikaseki.core.text import match_key


class Fit(IntEnum):
    """How well a header suits its column. Of several headers, the lowest is read."""

    PREFERRED = 0
    PLAIN = 1
    MEANT = 2
    # A month by name, or the side of tax that is less likely. Read only for want of better.
    POSSIBLE = 3
    WRONG_UNIT = 4
    UNKNOWN = 5
    # A part or an estimate of the value, which cannot simply be left unread.
    PART = 6
    OTHER = 7


# As `match_key` spells them: in lower case, with no spaces, and with "-" for "ー".
_WORDS = {
    "other": "対?(?:前々|前|昨|去|翌|来|先)(?:年度?|月|回|期)(?:同月|同期)?(?:比|差)?|同月比|"
    "(?:変更|改定|訂正|修正|補正|更新|調整)前|従前|旧|累計|累積|平均|最大|最小|計画|目標|参考|"
    "差分|差異|増減|英語|英字|英文|ロ-マ字|略称|"
    "(?:same(?:month|period))?(?:last|previous|prior|prev\\.?|next)(?:year|month|period)?|"
    "before(?:change)?|old|former|ytd|cumulative|average|budget|english|romaji",
    "part": "年間|予測|予定|予想|見込み?|推定|概算|速報|暫定|内訳|昼間?|夜間?|深夜|朝晩?|"
    "(?:オフ)?ピ-ク|重負荷|軽負荷|デイ(?:タイム)?|ナイト(?:タイム)?|リビング|平日|休日|土日祝?|"
    "[夏冬][季期]|その?他季|第?[1-3]段階?|無効|annual|forecast|estimated?|(?:off-?|on-?)?peak|"
    "day(?:time)?|night(?:time)?|weekdays?|weekends?|summer|winter",
    "contact": "(?:送付|郵送|連絡|通知|請求)先|担当者|mailing|billing|contact",
    "after": "(?:変更|改定|訂正|修正|補正|更新)後|新|after(?:change)?|new|revised|corrected",
    "kana": "カタカナ|フリガナ|ふりがな|ヨミガナ|よみがな|カナ|かな|ヨミ|よみ|読み|"
    "(?:kata|furi)?kana",
    "kanji": "漢字|正式名称|正式|kanji",
    "with_tax": "(?:消費)?税込み?|内税|incl(?:uding|\\.)?tax|taxincl(?:uded|\\.)?|withtax",
    "without_tax": "(?:消費)?税(?:抜き?|別)|外税|excl(?:uding|\\.)?tax|"
    "taxexcl(?:uded|\\.)?|beforetax",
    "total": "(?:昼夜|全時間帯|全日)(?:合?計)?|総?合計|総計|総量|合算|全量|全体|月間|月計|総|計|"
    "total|monthly",
    "present": "当月|今月|本月|今回|当期|今期|[当今本]年度?|確定|確報|実績|最新|"
    "this(?:month|period|year)|current(?:month|period)?|actual|final",
    "metered": "検針|計量|実測|metered|all(?:hours|day)",
    "month": "[0-9]{1,2}月度?",
    "year": "(?:令和|r|fy)?[0-9]{1,4}年度?|(?:fy)?20[0-9]{2}(?:[/-][0-9]{1,2})?",
}
_ANY_WORD = "|".join(f"(?:{words})" for words in _WORDS.values())
_FILLER = "(?:時間帯?|[分値の])"
_AFFIX = f"(?:(?:{_ANY_WORD}){_FILLER}?[_/:・,、-]?){{1,3}}"
# How a value is to be written, which says nothing of what it is.
_FORMAT = (
    "(?:記入|入力)?例[:)].*|e\\.g\\..*|(?:最大)?[0-9]+(?:桁|ケタ|けた|文字|digits?)(?:以内|まで)?|"
    "[0-9]+[~〜-][0-9]+|[半全]角|英数字?|数字|数値|整数|文字列|テキスト|西暦|和暦|年月日|日付|形式|"
    "ハイフン(?:なし|無し?|あり|有り?|不要|可)?|(?:ゼロ|0)埋め|小数点?(?:以下)?(?:第?[0-9][位桁](?:まで)?|可)|"
    "y{2,4}(?:[/.年-]?m{1,2}(?:[/.月-]?d{1,2}日?)?)?|コ-ド|名称|番号|選択式?|入力|記入|省略可|空欄可|"
    "あれば|(?:ある|決まっている|該当する)場合(?:のみ)?|該当(?:者|時)のみ|建物名?(?:まで|を?含む)|"
    "敬称略|自|至|毎月|換算|当日を?含む|required|optional|code|name|text|date|inclusive|id|no\\.?"
)
_TOKENS = [re.compile(f"(?P<{name}>{words})") for name, words in _WORDS.items()] + [
    re.compile("(?P<contact>本社|本店|代表|直通|携帯|(?:通知|連絡|送付)用|メイン|pc|main|primary)"),
    re.compile(f"(?P<format>{_FORMAT})"),
    re.compile(f"(?P<format>{ANY_UNIT})"),
    re.compile(f"(?P<format>{_FILLER}|[_/:・,、;.-]|per|in)"),
]
_PREFIX, _SUFFIX = re.compile(_AFFIX), re.compile(f"[_/:・,、-]?{_AFFIX}")
# Not 前年度 or 前月 alone, which may well be the rows' own period.
_A_YEAR_EARLIER = re.compile(
    "(?:前々?|昨|去)年度?の?同[月期]|same(?:month|period)(?:of|in)?(?:the)?(?:last|previous|prior)year"
)
_COMPARES = re.compile("[比差対含併付と・当今]|参考|compar|versus|vs|against|and|with")
_PAIRS = {"kana": "kanji", "with_tax": "without_tax", "without_tax": "with_tax"}


@lru_cache(maxsize=1024)
def without_affixes(text: str) -> list[tuple[str, list[str]]]:
    """Each way to read a header as a name with known words before or after it."""
    key = match_key(text)
    starts = [0, *(at for at in range(1, len(key)) if _PREFIX.fullmatch(key, 0, at))]
    ends = [len(key), *(at for at in range(len(key) - 1, 0, -1) if _SUFFIX.fullmatch(key, at))]
    return [
        (key[start:end], [*filter(None, (key[:start], key[end:]))])
        for start in starts
        for end in ends
        if start < end
    ][1:]


def senses_of(note: str) -> set[str]:
    """The kinds of word in a note, with "unknown" for any that is none of them."""
    key, at, senses = match_key(note), 0, set()
    while at < len(key):
        found = (match for token in _TOKENS if (match := token.match(key, at)))
        longest = max(found, key=lambda match: match.end(), default=None)
        senses.add(str(longest.lastgroup) if longest else "unknown")
        at = longest.end() if longest else at + 1
    return senses


def names_a_year_earlier(title: str) -> bool:
    """Whether a title gives the whole table as last year's, rather than compares with that."""
    key = match_key(title)
    return bool(_A_YEAR_EARLIER.search(key)) and not _COMPARES.search(key)


def is_a_qualifier(text: str) -> bool:
    senses = senses_of(text) - {"format"}
    return bool(senses) and "unknown" not in senses


def fit_of(note: str, column: Column) -> Fit:
    senses = senses_of(note) - {"format"}
    if "unknown" in senses:
        lists_values = isinstance(column.widget, Choice | Flag) and re.search("[/・:]|or", note)
        return Fit.MEANT if lists_values and "other" not in senses else Fit.UNKNOWN
    fits = [_fit_of_sense(sense, column) for sense in senses]
    return combined(fits) if fits else Fit.PLAIN


def combined(fits: list[Fit]) -> Fit:
    worst = max(fits, default=Fit.PLAIN)
    return Fit.PREFERRED if Fit.PREFERRED in fits and worst <= Fit.MEANT else worst


def _fit_of_sense(sense: str, column: Column) -> Fit:
    unit = column.widget.unit
    prefers = "without_tax" if unit and unit.excludes_tax else column.prefers
    if sense == "after" or sense == prefers == "kana":
        return Fit.PREFERRED
    if sense == _PAIRS.get(prefers):
        # A price is kept as written, whichever it is. An amount paid or a payee's name is not.
        return Fit.POSSIBLE if unit and not unit.adds_up else Fit.OTHER
    if sense in ("other", "kana"):
        return Fit.OTHER
    if sense in ("total", "metered") and not (unit and unit.adds_up):
        return Fit.UNKNOWN
    if sense == "contact" and prefers != sense:
        return Fit.UNKNOWN
    # Nothing in a header tells whether the year that it names is the rows' own.
    return {"part": Fit.PART, "month": Fit.POSSIBLE, "year": Fit.UNKNOWN}.get(sense, Fit.MEANT)
