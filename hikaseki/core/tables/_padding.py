"""Bounds the work that a file can ask for without giving data, whatever it is padded with."""

from collections.abc import Iterable, Iterator

from django.utils.translation import gettext as _

from hikaseki.core.errors import Refusal
from hikaseki.core.tables import limits

# So many take about as long to pass over as one tag does.
CHARACTERS_PER_TAG = 128


class PaddingBudget:
    """One file's allowance, in XML tags or blank lines. Reading spends it, and data earns more."""

    def __init__(self) -> None:
        self._left = limits.PADDING

    def earn(self, amount: int) -> None:
        self._left += amount

    def spend(self, amount: int) -> None:
        self._left -= amount
        if self._left < 0:
            raise Refusal(
                _(
                    "The file has more than the limit of %(limit)s tags, cells or lines that hold "
                    "no data (HIKASEKI_MAX_PADDING). Copy the table alone into a new file."
                )
                % {"limit": f"{limits.PADDING:,}"}
            )

    def for_length(self, texts: Iterable[str]) -> Iterator[str]:
        for text in texts:
            self.spend(len(text) // CHARACTERS_PER_TAG)
            yield text

    def for_tags(self, texts: Iterable[str]) -> Iterator[str]:
        for text in texts:
            self.spend(text.count("<") - text.count("</"))
            yield text
