"""Taking back an edit or an import: exactly and wholly, or not at all."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from django.apps import apps
from django.db import transaction
from django.db.models import Q
from django.utils.module_loading import module_has_submodule
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from hikaseki.core import formats, kinds
from hikaseki.core._journal import changing, current_change_id
from hikaseki.core._scoping import may_see
from hikaseki.core._undoing import TableUndo, Undoing, UndoRefusal
from hikaseki.core._within_limit import check_open_change
from hikaseki.core.errors import Refusal
from hikaseki.core.history import acting_as
from hikaseki.core.imports._feed import feed_imports
from hikaseki.core.locks import Lock, lock
from hikaseki.core.models import Change, DataImport
from hikaseki.core.models._feed import FeedKind
from hikaseki.core.progress import Progress

__all__ = ["UndoRefusal", "UndoSummary", "import_change", "may_take_back", "take_back"]


@dataclass(frozen=True)
class UndoSummary:
    """What an undo did or would do: by a model's label, how many rows met each outcome."""

    counts: dict[str, dict[str, int]]

    @property
    def facts(self) -> list[tuple[str, str]]:
        words = {
            "removed": pgettext("undo", "removed %(count)s"),
            "restored": pgettext("undo", "changed back %(count)s"),
            "recreated": pgettext("undo", "brought back %(count)s"),
            "voided": pgettext("undo", "voided %(count)s"),
            "kept": pgettext("undo", "kept for what was issued %(count)s"),
        }
        return [
            (
                str(capfirst(apps.get_model(label)._meta.verbose_name_plural)),
                " / ".join(words[name] % {"count": formats.number(n)} for name, n in rows.items()),
            )
            for label, rows in self.counts.items()
        ]


@transaction.atomic
def take_back(
    *,
    change: Change,
    user: Any = None,
    reason: str = "",
    dry_run: bool = False,
    progress: Progress | None = None,
    is_decided: bool = False,
) -> UndoSummary:
    """Undoes a change by making another. The next billing run posts what follows from that."""
    needed = {Lock.LEDGER, Lock.CONTRACTS, *(table.lock for table in _table_undos())}
    for name in filter(needed.__contains__, Lock):
        lock(name)
    change = Change.objects.get(pk=change.pk)
    _check_can_be_undone(change)
    undoing = Undoing(change, user)
    for undo in _table_undos():
        undoing.incidental.update(undo.incidental)
        undoing.sent_out.update(undo.sent_out)
    tables = [table(undoing) for table in _table_undos()]
    steps = [getattr(table, name) for name in ("prepare", "write", "check") for table in tables]
    facts: dict[str, Any] = {"undoes_id": change.pk, "is_decided": is_decided}
    with acting_as(user), changing(user=user, reason=reason, apart=True, **facts):
        current_change_id()
        for done, step in enumerate(steps, 1):
            step()
            if progress:
                progress(done, len(steps))
        check_open_change(user)
    if undoing.problems:
        raise UndoRefusal(undoing.problems)
    if not (change.import_kind or any(undoing.counts.values())):
        raise Refusal(_("Nothing that this changed is left to undo."))
    imported = DataImport.objects.filter(change=change)
    imported.update(status=DataImport.Status.UNDONE)
    feed_imports(FeedKind.IMPORT_UNDONE, imported)
    transaction.set_rollback(dry_run)
    return UndoSummary({label: dict(rows) for label, rows in undoing.counts.items() if rows})


def may_take_back(user: Any, change: Change) -> bool:
    """Whoever may make such a change may undo it."""
    if not may_see(user, change):
        return False
    if resource := kinds.import_kinds().get(change.import_kind):
        return resource.is_allowed(user)
    app, _dot, model = change.record_type.partition(".")
    verb = {"+": "delete", "-": "add"}.get(change.action, "change")
    return bool(model and user.has_perm(f"{app}.{verb}_{model}"))


def import_change(*, import_id: int | None = None) -> Change:
    """The change of an import, by default the latest that changed something and still stands."""
    if import_id is None:
        standing = Change.objects.exclude(import_kind="").filter(undone_by=None)
        if latest := standing.order_by("pk").last():
            return latest
        imported = DataImport.objects.filter(status=DataImport.Status.IMPORTED)
        record = imported.filter(Q(new_count__gt=0) | Q(changed_count__gt=0)).last()
        if record is None:
            raise Refusal(_("There is no import to undo."))
    elif not (record := DataImport.objects.filter(pk=import_id).first()):
        raise Refusal(_("No import has the ID %(id)s.") % {"id": import_id})
    if change := Change.objects.filter(data_import=record).first():
        return change
    if record.status == DataImport.Status.IMPORTED and record.new_count + record.changed_count:
        message = _(
            "Import %(id)s (%(file)s) was made by an earlier version, which did not record what "
            "it wrote. Correct its rows with another file, or on screen."
        )
    else:
        message = _("Import %(id)s (%(file)s) saved nothing, so there is nothing to undo.")
    raise Refusal(message % {"id": record.pk, "file": record})


def _check_can_be_undone(change: Change) -> None:
    if change.is_undone:
        raise Refusal(_("This has already been undone: %(change)s") % {"change": change})
    if change.undoes_id:
        raise Refusal(_("An undo cannot be undone. Make the edit, or import the file, again."))
    undoable = {table.model for table in _table_undos()}
    for model in apps.get_models():
        history = None if model in undoable else getattr(model, "history", None)
        if history and history.filter(change=change).exists():
            message = _("A change to %(records)s cannot be undone. Correct it on its own page.")
            raise Refusal(message % {"records": model._meta.verbose_name_plural})


@cache
def _table_undos() -> list[type[TableUndo]]:
    found = [
        value
        for app in apps.get_app_configs()
        if app.name.startswith("hikaseki.") and module_has_submodule(app.module, "_undo")
        for value in vars(import_module(f"{app.name}._undo")).values()
        if isinstance(value, type) and issubclass(value, TableUndo) and "model" in vars(value)
    ]
    return sorted(dict.fromkeys(found), key=lambda table: -_depth(table.model))


def _depth(model: Any, *referrers: Any) -> int:
    """The length of the longest chain of references that starts at a model."""
    targets = {key.related_model for key in model._meta.fields if key.is_relation}
    return max((1 + _depth(t, model, *referrers) for t in targets - {model, *referrers}), default=0)
