"""CSV and its relatives, streamed."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import IO

from django.utils.translation import gettext as _

from hikaseki.core.tables import limits
from hikaseki.core.tables._padding import CHARACTERS_PER_TAG, PaddingBudget
from hikaseki.core.tables.encodings import KEEP_BAD_BYTES, detect_encoding
from hikaseki.core.tables.values import NumberedRow, RowRefusal, Value

_DELIMITERS = ",\t;|，"
# A title is prose, which may open with a quoted word without being a quoted cell.
_QUOTED_TITLE = re.compile('^"([^"]+)"(?=[^"]*$)')
_BLANK_LINES_PER_ROW = 3
_BLOCK_CHARACTERS = 16_384
_CELLS_PER_TAG = 8
_END_OF_FILE_MARK = "\x1a"


def delimited_rows(
    file: IO[bytes], *, likeness: Callable[[Sequence[Value]], int], encoding: str | None = None
) -> Iterator[NumberedRow]:
    """The delimiter is the one under which some row looks most like the header."""
    text = io.TextIOWrapper(file, encoding or detect_encoding(file), KEEP_BAD_BYTES, newline="")
    try:
        lines = chain.from_iterable(_blocks_of_lines(text))
        top = list(islice(lines, limits.ROWS_ABOVE_HEADER + 1))
        scores = {mark: [likeness(line.split(mark)) for line in top] or [0] for mark in _DELIMITERS}
        delimiter = max(scores, key=lambda mark: max(scores[mark]))
        above = scores[delimiter].index(max(scores[delimiter]))
        titles = (_QUOTED_TITLE.sub(r"\1", line) for line in top[:above])
        yield from _rows(chain(titles, top[above:], lines), delimiter)
    finally:
        if not file.closed:
            text.detach()


def _blocks_of_lines(text: IO[str]) -> Iterator[list[str]]:
    """The lines that come before a limit is passed are still given, for their own problems."""
    number = 0
    while block := text.read(_BLOCK_CHARACTERS) + text.readline(limits.LINE_CHARACTERS):
        *lines, last = io.StringIO(block, newline="")
        is_too_long = len(last) >= limits.LINE_CHARACTERS
        if not is_too_long:
            lines.append(last.rstrip(_END_OF_FILE_MARK))
        yield lines[: limits.ROWS - number]
        number += len(lines)
        if number > limits.ROWS:
            raise limits.too_many_rows()
        if is_too_long:
            raise RowRefusal(number + 1, limits.cell_too_long())


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[NumberedRow]:
    mark = re.escape(delimiter)
    space_after_quote = re.compile(f'(?<=[^"{mark}])" +(?={mark}|[\r\n]*$)')
    tidy = (space_after_quote.sub('"', line) if '" ' in line else line for line in lines)
    number, budget, longest = 0, PaddingBudget(), limits.CELL_CHARACTERS
    try:
        # Strict, because a stray quote would otherwise swallow the rows after it unnoticed.
        for number, cells in enumerate(
            csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True), 1
        ):
            if len(cells) > limits.COLUMNS:
                budget.spend((len(cells) - limits.COLUMNS) // _CELLS_PER_TAG)
            if not (length := len("".join(cells))):
                budget.spend(1 + len(cells) // CHARACTERS_PER_TAG)
            else:
                budget.earn(_BLANK_LINES_PER_ROW)
                if length > longest and max(map(len, cells)) > longest:
                    raise RowRefusal(number, limits.cell_too_long())
                yield number, cells
    except csv.Error as error:
        if "field limit" in str(error):
            raise RowRefusal(number + 1, limits.cell_too_long()) from None
        raise RowRefusal(
            number + 1,
            _("A quotation mark is not closed, or is out of place. Double any inside a value."),
        ) from None
