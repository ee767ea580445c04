from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _

from hikaseki.certificates.choices import _STATED, LOT_KINDS
from hikaseki.certificates.models.auctions import WHOLE_YEAR
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.core.imports import cells
from hikaseki.core.tables.values import CellError, plain, shown

_SPELLINGS = {
    LotKind.FIT: ("FIT証書", "FIT非化石証書"),
    LotKind.NON_FIT: ("非FIT再エネ指定", "非FIT(再エネ指定あり)", "非FIT非化石証書(再エネ指定)"),
    LotKind.NON_RENEWABLE: ("非FIT再エネ指定なし", "再エネ指定なし", "非FIT(再エネ指定無し)"),
    LotKind.J_CREDIT: ("J-クレジット(再エネ電力由来)", "Jクレ"),
}


def price_cell() -> cells.Number:
    return cells.Number(places=4, unit=cells.YEN_PER_KWH, maximum=999_999)


class LotKindCell(cells.Choice):
    """Plain 非FIT is not among the spellings: it could be either kind."""

    def __init__(self, kinds: Mapping[str, Any] = LOT_KINDS) -> None:
        also = {
            name: kind.value for kind in _SPELLINGS if kind in kinds for name in _SPELLINGS[kind]
        }
        super().__init__(kinds, also=also)


class StatedFlag(cells.Flag):
    """Tells a stated なし from an empty cell."""

    empty: Any = None

    def means_empty(self, text: str) -> bool:
        return plain(text) in ("", "-", "ー")


class _StatedCell(cells.Choice):
    """あり, なし or 不明. An empty cell says nothing."""

    def __init__(self) -> None:
        also = {word: "yes" if is_so else "no" for word, is_so in cells.Flag().also.items()}
        super().__init__(_STATED, also=also | {"true": "yes", "false": "no", "未確認": "unknown"})

    def means_empty(self, text: str) -> bool:
        return plain(text) in ("", "-", "ー")


class RoundCell(cells.Cell):
    def parse(self, text: str) -> int:
        digits = text.removeprefix("第").removesuffix("回").removesuffix(".0")
        if text == "通年":
            return WHOLE_YEAR
        if not (digits.isdecimal() and len(digits) <= 2):
            raise CellError(
                _("“%(value)s” is not a round like 1 or 通年.") % {"value": shown(text)}
            )
        return int(digits)

    def render(self, value: Any, obj: Any = None, **kwargs: Any) -> Any:
        return "通年" if value == WHOLE_YEAR else value
