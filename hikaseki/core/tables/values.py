"""What a reader finds in a cell, before any column gives it a meaning."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from hikaseki.core.errors import Refusal
from hikaseki.core.tables._display import shown_number
from hikaseki.core.text import fold


class CellError(ValueError):
    """A cell cannot be read. The message is translated, and names the cause and the cure."""


class RowRefusal(Refusal):
    """The file cannot be read beyond this row."""

    def __init__(self, row: int, message: str) -> None:
        super().__init__(message)
        self.row = row


@dataclass(frozen=True, slots=True)
class SheetNumber:
    """A workbook's numeric cell, with what its display format says about it."""

    value: Decimal
    is_percent: bool = False
    padded_to: int = 0
    counts_from_1904: bool = False
    number_format: str = ""

    def __str__(self) -> str:
        if self.is_percent:
            return f"{self.value.scaleb(2).normalize():f}%"
        formatted = self.number_format and shown_number(self.value, self.number_format)
        return formatted or self.bare

    @property
    def bare(self) -> str:
        """Without the letters and hyphens that the format adds."""
        return f"{self.value.normalize():f}".zfill(self.padded_to)


class DateWithoutDay(datetime):
    """A date cell shown as 2025年4月, say. The day that it holds is Excel's, not its writer's."""


class DateWithoutYear(datetime):
    """A date cell shown as 4月1日, say. Its year may be merely that in which it was typed."""


@dataclass(frozen=True, slots=True)
class BrokenCell:
    """An error value such as #N/A, or a formula saved without its result."""

    text: str

    def __str__(self) -> str:
        return self.text


class Verbatim(str):
    """A workbook's text. Unlike CSV it needs no guard against formulas, so none is removed."""

    __slots__ = ()


class FormattedText(Verbatim):
    """A workbook's text together with what its format adds to the `bare` text."""

    bare: str


Value = str | SheetNumber | datetime | BrokenCell
NumberedRow = tuple[int, Sequence[Value]]


@dataclass
class Sheet:
    """Rows by the number that Excel shows for them. Blank rows may be left out."""

    name: str
    rows: Iterator[NumberedRow]
    is_hidden: bool = False
    # Asking for a sheet after this one closes the workbook, and with it the rows of them all.
    is_last: bool = False


DITTO = "〃"
DITTOS = frozenset((DITTO, "同上", "″", "仝"))
INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\ufeff\u00ad"
_PLAIN = str.maketrans(dict.fromkeys(INVISIBLE, "") | dict.fromkeys("‐‑‒–—―−", "-"))
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    """A key, number or date without its width, invisible marks and guards against Excel."""
    text = text.strip() if text.isascii() else fold(text).translate(_PLAIN).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.removeprefix("'")


def is_blank(value: Value) -> bool:
    return isinstance(value, str) and not value.strip().strip(INVISIBLE)


def is_ditto(value: Value) -> bool:
    return isinstance(value, str) and value.strip() in DITTOS


def shown(value: object, longest: int = 60) -> str:
    """A cell as a message quotes it: short, and safe for a terminal and a database."""
    text = str(value)
    cut = text[:longest] + "…" if len(text) > longest else text
    return _UNPRINTABLE.sub("\ufffd", cut)
