"""Where in its file an import found each field, and what staff chose."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext as _
from xlsxwriter.utility import xl_col_to_name


@dataclass(frozen=True)
class FileMapping:
    """Staff's choice of a sheet and columns. Whatever it leaves out is found by name."""

    sheet: str = ""
    # By a field's name or header: the file's header, its letter, its position, or nothing.
    columns: Mapping[str, str | int | None] = field(default_factory=dict)
    is_remembered: bool = False


def chosen_column(text: str) -> tuple[str, str]:
    """A field and its column, from FIELD=HEADER."""
    name, header = text.replace("＝", "=", 1).split("=", 1)
    return name.strip(), header.strip()


@dataclass
class FileSource:
    """The sheet and header row that were read, and the position there of each field."""

    sheet: str = ""
    sheets: list[str] = field(default_factory=list)
    row: int = 0
    headers: list[str] = field(default_factory=list)
    fingerprint: str = ""
    columns: dict[str, int] = field(default_factory=dict)
    # Its columns are positions.
    mapping: FileMapping = FileMapping()
    # Whether the file was refused for want of such a choice.
    is_in_doubt: bool = False

    @classmethod
    def of(cls, details: Mapping[str, Any]) -> "FileSource":
        """From the details of an import's record."""
        stored = details.get("source", {})
        return cls(**stored | {"mapping": FileMapping(**stored.get("mapping", {}))})

    def column_label(self, position: int) -> str:
        facts = {"letter": xl_col_to_name(position), "text": self.headers[position]}
        return _("Column %(letter)s “%(text)s”") % facts

    def facts(self, columns: Mapping[str, Any]) -> list[tuple[str, str]]:
        """The sheet, the header row and the file's column for each field, with their labels."""
        if not self.columns:
            return []
        sheet = [(_("Sheet"), self.sheet)] if self.sheet else []
        fed = [
            (column.header, self.column_label(self.columns[name]))
            for name, column in columns.items()
            if name in self.columns
        ]
        return [*sheet, (_("Header row"), str(self.row)), *fed]
