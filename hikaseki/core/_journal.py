"""The change that is being made, so that whatever is written can point at it.

Its row is made only when something is written, and made again if a rollback took it away.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, Literal, ParamSpec, TypeVar

from django.db import connection, models, transaction
from simple_history.manager import HistoryManager
from simple_history.models import HistoricalRecords

from hikaseki.core.models.changes import Change

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _OpenChange:
    def __init__(self, facts: dict[str, Any]) -> None:
        self.facts = facts
        self._row: Change | None = None
        self._is_committed = False

    def written(self) -> Change | None:
        # Django forgets a commit hook when its savepoint is rolled back, which spares a query.
        hooks = (entry[1] for entry in connection.run_on_commit)
        return self._row if self._is_committed or self._on_commit in hooks else None

    def row(self) -> Change:
        if row := self.written():
            return row
        self._row = Change.objects.create(**{"made_by": _signed_in_user(), **self.facts})
        transaction.on_commit(self._on_commit)
        return self._row

    def update(self, **values: Any) -> None:
        row = self.row()
        for name, value in values.items():
            setattr(row, name, value)
        row.save(update_fields=list(values))

    def _on_commit(self) -> None:
        self._is_committed = True


# False says that the work is routine, so that not even a lone `save` is a change.
_open: ContextVar[_OpenChange | Literal[False] | None] = ContextVar("open change", default=None)


def _signed_in_user() -> Any:
    user = getattr(getattr(HistoricalRecords.context, "request", None), "user", None)
    return user if user and user.is_authenticated else None


@contextmanager
def _making_current(change: _OpenChange | Literal[False]) -> Iterator[None]:
    token = _open.set(change)
    try:
        yield
    finally:
        _open.reset(token)


@contextmanager
def changing(
    *, user: Any = None, reason: str = "", apart: bool = False, **facts: Any
) -> Iterator[None]:
    """Makes what is written inside one change: the open one, if there is one and not `apart`."""
    joined = None if apart else _open.get()
    with _making_current(joined or _OpenChange(facts | ({"made_by": user} if user else {}))):
        give_reason(reason)
        yield


@contextmanager
def outside_any_change() -> Iterator[None]:
    """For what is nobody's edit: installing, or a job, whichever request happens to run it."""
    with _making_current(False):
        yield


def one_change(operation: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Makes an operation one transaction and one change, by its `user` if it takes one."""

    @wraps(operation)
    def journalled(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with transaction.atomic(), changing(user=kwargs.get("user")):
            return operation(*args, **kwargs)

    return journalled


def current_change_id() -> int | None:
    """For a row that is about to be written. Routine work, such as the sweep's, has none."""
    change = _open.get()
    return change.row().pk if change else None


def written_change() -> Change | None:
    """The open change, if anything has been written under it."""
    change = _open.get()
    return change.written() if change else None


def give_reason(reason: str) -> None:
    """Says why the open change is made, before or after it is written."""
    if reason and (change := _open.get()):
        change.facts["reason"] = reason
        if change.written():
            change.update(reason=reason)


def name_change(record: models.Model, action: str, detail: str = "") -> None:
    """Says what the open change is about, unless that is known: "+", "~" or "-" of a record."""
    change = _open.get()
    if change and not ((row := change.row()).record_type or row.import_kind or row.undoes_id):
        name = f"{str(record)[:150]} {detail}".strip()[:200]
        change.update(action=action, record_type=record._meta.label_lower, record_name=name)


def note_added_ids(model: type[models.Model], first: int, last: int) -> None:
    """Tells the open change where its new rows lie; see `Change.rows_added`."""
    if change := _open.get():
        known, label = change.row().added_ids, model._meta.label_lower
        ids = [first, last, *known.get(label, ())]
        change.update(added_ids=known | {label: [min(ids), max(ids)]})


class _ChangeKey(models.ForeignKey):
    def pre_save(self, model_instance: models.Model, add: bool) -> Any:
        if add and getattr(model_instance, self.attname) is None:
            setattr(model_instance, self.attname, current_change_id())
        return super().pre_save(model_instance, add)

    def deconstruct(self) -> Any:
        name, _path, args, kwargs = super().deconstruct()
        return name, "django.db.models.ForeignKey", args, kwargs


def change_key(*, db_index: bool = True) -> "models.ForeignKey[Any, Change | None]":
    """The change that added a row. It fills itself on `save` and `bulk_create`.

    It has no constraint, since rows come by the million and a change is never deleted.
    """
    options: dict[str, Any] = {"null": True, "blank": True, "editable": False, "related_name": "+"}
    return _ChangeKey(Change, models.DO_NOTHING, db_constraint=False, db_index=db_index, **options)


class _VersionManager(HistoryManager):
    """simple-history would build a new class at every `.history`, a fifth of a record's saving."""

    @classmethod
    @cache
    def from_queryset(cls, queryset_class: type) -> Any:
        return super().from_queryset(queryset_class)


class KeptHistory(HistoricalRecords):
    """simple-history's versions, each pointing at its change. A lone `save` is a change too."""

    def __init__(self, **options: Any) -> None:
        super().__init__(history_manager=_VersionManager, **options)

    def get_extra_fields(self, model: Any, fields: Any) -> dict[str, Any]:
        return {**super().get_extra_fields(model, fields), "change": change_key()}

    def create_historical_record(self, instance: Any, history_type: str, using: Any = None) -> None:
        is_routine = _open.get() is False
        with nullcontext() if is_routine else changing(user=self.get_history_user(instance)):
            name_change(instance, history_type)
            super().create_historical_record(instance, history_type, using)
