"""A record's kept versions, as what changed in words."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from hikaseki.core import formats
from hikaseki.core.models.changes import VERSION_SENTENCES


@dataclass(frozen=True)
class HistoryEntry:
    at: datetime
    by: str
    what: str
    # Each is a field's label, its old value and its new one.
    changes: list[tuple[str, str, str]]
    reason: str
    # The edit or import that it was part of, where that is recorded.
    change: Any = None


def history_entries(versions: Iterable[Any]) -> list[HistoryEntry]:
    """From simple-history's records, newest first. They may belong to several rows of one model."""
    entries = []
    previous: dict[int, Any] = {}
    versions = list(versions)
    models.prefetch_related_objects(versions, "change")
    for version in reversed(versions):
        before, previous[version.id] = previous.get(version.id), version
        changes = _changes(before, version) if before and version.history_type == "~" else []
        if before and version.history_type == "~" and not changes:
            continue
        sentence = VERSION_SENTENCES[version.history_type]
        entries.append(
            HistoryEntry(
                at=version.history_date,
                by=str(version.history_user or ""),
                what=sentence % {"record": version.instance_type._meta.verbose_name},
                changes=changes,
                reason=version.history_change_reason or getattr(version.change, "reason", ""),
                change=version.change,
            )
        )
    return entries[::-1]


def _changes(before: Any, after: Any) -> list[tuple[str, str, str]]:
    field_named = after.instance_type._meta.get_field
    changes = []
    for change in after.diff_against(before, foreign_keys_are_objs=True).changes:
        field = field_named(change.field)
        label = str(capfirst(field.verbose_name))
        changes.append((label, _in_words(field, change.old), _in_words(field, change.new)))
    return changes


def _in_words(field: "models.Field[Any, Any]", value: Any) -> str:
    if value in (None, ""):
        return _("(empty)")
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, Decimal):
        return formats.number(value)
    return str(dict(field.flatchoices).get(value, value) if field.choices else value)
