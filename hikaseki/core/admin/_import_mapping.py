"""Choosing a file's sheet and columns on screen."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from hikaseki.core.imports._mappings import remembered
from hikaseki.core.imports._source import FileMapping, FileSource
from hikaseki.core.imports.columns import Column

_UNREAD = "-"


class MappingForm(forms.Form):
    """A drop-down of the file's own columns for each field, required fields first."""

    def __init__(
        self, *args: Any, source: FileSource, columns: Mapping[str, Column], **options: Any
    ) -> None:
        super().__init__(*args, **options)
        self._source, self._columns = source, columns
        if len(source.sheets) > 1:
            self.fields["sheet"] = forms.ChoiceField(
                label=_("Sheet"),
                choices=[(name, name) for name in source.sheets],
                initial=source.sheet,
                help_text=_(
                    "Only this sheet is read. If you change it, check the file first, and then "
                    "choose its columns."
                ),
            )
        offered = [(str(at), source.column_label(at)) for at in range(len(source.headers))]
        for name, column in sorted(columns.items(), key=lambda item: item[1].optional):
            none = (_UNREAD, _("Do not read")) if column.optional else ("", _("Choose a column"))
            self.fields[f"column_{name}"] = forms.ChoiceField(
                label=column.header,
                choices=[none, *offered],
                initial=source.columns.get(name, none[0]),
                required=False,
            )

    def _keeps_sheet(self) -> bool:
        return self.cleaned_data.get("sheet", self._source.sheet) == self._source.sheet

    def clean(self) -> None:
        taken: dict[str, str] = {}
        for name, column in self._columns.items() if self._keeps_sheet() else ():
            pick = self.cleaned_data.get(field := f"column_{name}", _UNREAD)
            if not pick and not column.optional:
                self.add_error(field, _("Choose a column"))
            elif pick.isdecimal() and taken.setdefault(pick, column.header) != column.header:
                message = _("This column is already chosen for %(header)s.")
                self.add_error(field, message % {"header": taken[pick]})
        if not self.errors:
            self.cleaned_data["mapping"] = self._mapping()

    def _mapping(self) -> FileMapping:
        sheet = self.cleaned_data.get("sheet", "")
        picks = {name: self.cleaned_data[f"column_{name}"] for name in self._columns}
        positions = {name: int(pick) if pick.isdecimal() else None for name, pick in picks.items()}
        return FileMapping(sheet, positions if self._keeps_sheet() else {})


def remembered_choices(kind: str, columns: Mapping[str, Column]) -> list[dict[str, Any]]:
    """For each remembered layout, the import that it was chosen for and what was read."""
    latest: dict[str, dict[str, Any]] = {}
    for record in remembered(kind):
        facts = FileSource.of(record.details).facts(columns)
        latest.setdefault(record.remembered_layout, {"record": record, "facts": facts})
    return list(latest.values())
