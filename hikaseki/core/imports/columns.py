from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

from django.utils.translation import gettext as _
from import_export.fields import Field

from hikaseki.core.imports.cells import Cell, Text, unreadable
from hikaseki.core.tables.encodings import BAD_CHARACTER
from hikaseki.core.tables.values import (
    BrokenCell,
    CellError,
    Value,
    Verbatim,
    is_blank,
    is_ditto,
    shown,
)

_REMEMBERED_CELLS = 16_384
_BARE_TEXT = (str, Verbatim)
_ERROR_VALUES = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!"}


class DittoError(CellError):
    """The cell stands for the one above it."""


class Column(Field):
    """A kind's column, found by its Japanese header, a name in `also`, or its own name.

    `also` may be one string, with commas between the names. `prefers` decides between paired
    headers: "kana", "contact", "with_tax" or "without_tax". `stored_as` is the model and field
    of a code that makes a new record when it is unknown. No charge, allocation or notice's figure
    depends on an `incidental` column, so a header in doubt leaves it unread and refuses nothing.
    """

    widget: Cell

    def __init__(
        self,
        header: str,
        cell: Cell,
        *,
        also: Iterable[str] = (),
        optional: bool = False,
        attribute: str | None = None,
        prefers: str = "",
        stored_as: tuple[Any, str] | None = None,
        incidental: bool = False,
    ) -> None:
        super().__init__(attribute=attribute, column_name=header, widget=cell)
        self.header = header
        self.also = tuple(also.split(",") if isinstance(also, str) else also)
        self.optional, self.prefers, self.stored_as = optional, prefers, stored_as
        self.incidental = incidental

    @property
    def may_repeat_above(self) -> bool:
        return not (self.widget.unit and self.widget.unit.adds_up)

    def reader(self) -> Callable[[Value], Any]:
        if self.widget.repeats:
            return lru_cache(_REMEMBERED_CELLS, typed=True)(self.read)
        if not (isinstance(self.widget, Text) and "_tidy" in vars(type(self.widget))):
            return self.read
        is_tidy, longest = self.widget._tidy.fullmatch, self.widget.max_length

        def read(value: Any) -> Any:
            if type(value) in _BARE_TEXT and len(value) <= longest and (tidy := is_tidy(value)):
                return tidy[0]
            return self.read(value)

        return read

    def read(self, value: Value) -> Any:
        if value == "" or is_blank(value):
            if self.optional:
                return self.widget.empty
            raise CellError(_("A value is needed."))
        if isinstance(value, BrokenCell) or value in _ERROR_VALUES:
            raise CellError(
                _(
                    "“%(value)s” is an error, or a formula with no result. Open the file in Excel "
                    "and save it, or enter the value itself."
                )
                % {"value": shown(value)}
            )
        if is_ditto(value):
            raise DittoError(
                _("This cell is merged with the one above, or refers to it. Enter its own value.")
            )
        if self.optional and isinstance(value, str) and self.widget.means_empty(value):
            return self.widget.empty
        try:
            return self.widget.clean(value)
        except CellError:
            if BAD_CHARACTER.search(str(value)):
                raise unreadable(value) from None
            raise
