"""Staff's choice of a file's sheet and columns, and its memory for files of the same layout."""

import re
from collections.abc import Callable, Mapping, Sequence

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from xlsxwriter.utility import xl_cell_to_rowcol, xl_col_to_name

from hikaseki.core._journal import _signed_in_user
from hikaseki.core._scoping import visible
from hikaseki.core.errors import Refusal
from hikaseki.core.imports._source import FileMapping, FileSource
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.headers import HeaderFinder, is_label
from hikaseki.core.models import DataImport
from hikaseki.core.tables.values import Value, is_blank, shown
from hikaseki.core.text import match_key

# From a header's fingerprint and the names of the workbook's sheets.
Recall = Callable[[str, list[str]], FileMapping | None]


def positions_of(
    mapping: FileMapping, columns: Mapping[str, Column], header: Sequence[Value]
) -> dict[str, int | None]:
    """Where each chosen column is in a header row. None is for one that is not to be read."""
    positions: dict[str, int | None] = {}
    for given, pick in mapping.columns.items():
        named = (
            [given]
            if given in columns
            else [m.name for m in HeaderFinder(columns).matches([given])]
        )
        if not named:
            raise Refusal(
                _("This kind of file has no field “%(field)s”. Its fields are: %(headers)s")
                % {"field": shown(given), "headers": "、".join(c.header for c in columns.values())}
            )
        position = None if pick is None or pick == "" else _position(pick, header)
        if position is not None and position in positions.values():
            raise Refusal(
                _("Column %(letter)s is chosen for two fields.")
                % {"letter": xl_col_to_name(position)}
            )
        positions[named[0]] = position
    return positions


def _position(pick: str | int, header: Sequence[Value]) -> int:
    found = [pick] if isinstance(pick, int) else []
    if isinstance(pick, str):
        found = [at for at, cell in enumerate(header) if match_key(str(cell)) == match_key(pick)]
        if not found and re.fullmatch("[A-Za-z]{1,3}", pick):
            found = [xl_cell_to_rowcol(f"{pick.upper()}1")[1]]
    # A figure there means that the row is data, which would be lost as a header.
    found = [
        at for at in found if at < len(header) and (is_label(header[at]) or is_blank(header[at]))
    ]
    if len(found) == 1:
        return found[0]
    raise Refusal(
        _("The header row has no single column “%(text)s”. Give its header or its letter.")
        % {"text": xl_col_to_name(pick) if isinstance(pick, int) else shown(pick)}
    )


def remembered(kind: str) -> QuerySet[DataImport]:
    """The imports whose choices are remembered, latest first. One that is undone has no say.

    Nor has another retailer's, which a limited user can neither look at nor forget.
    """
    imported = DataImport.objects.filter(kind=kind, status=DataImport.Status.IMPORTED)
    imported = visible(imported, _signed_in_user())
    return imported.filter(remembered_layout__gt="").order_by("-finished_at", "-pk")


def recall(kind: str, fingerprint: str, sheets: list[str]) -> FileMapping | None:
    if not (record := remembered(kind).filter(remembered_layout=fingerprint).first()):
        return None
    source = FileSource.of(record.details)
    # Among other sheets than before, the choice of one says nothing of the rest.
    sheet = source.sheet if source.mapping.sheet and source.sheets == sheets else ""
    if not (sheet or source.mapping.columns):
        return None
    return FileMapping(sheet, source.mapping.columns, is_remembered=True)


def forget(record: DataImport) -> None:
    """Forgets what is remembered for the layout of this import's file."""
    layout = FileSource.of(record.details).fingerprint
    remembered(record.kind).filter(remembered_layout=layout).update(remembered_layout="")
