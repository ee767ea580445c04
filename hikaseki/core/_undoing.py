"""How each table's part in a change is taken back. An app says so in its `_undo` module."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

from django.core.exceptions import ObjectDoesNotExist
from django.db import IntegrityError, models, transaction
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from hikaseki.core.bulk import chunked, delete_ids
from hikaseki.core.errors import Refusal
from hikaseki.core.history import _delete_with_history, _reinsert_with_history, update_with_history
from hikaseki.core.locks import Lock
from hikaseki.core.models import Change

CHUNK = 2_000
MOST_PROBLEMS = 50


class UndoRefusal(Refusal):
    """Later work stands on the change. `problems` names the first rows."""

    def __init__(self, problems: list[str]) -> None:
        more = [_("There may be more.")] if len(problems) >= MOST_PROBLEMS else []
        heading = _("Nothing was undone, because of these records:")
        super().__init__("\n".join([heading, *problems, *more]))
        self.problems = problems


@dataclass
class Undoing:
    """One attempt to take a change back, and what it has found so far."""

    change: Change
    user: Any
    # By a model's label, how many rows met each outcome; `UndoSummary` words them.
    counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    problems: list[str] = field(default_factory=list)
    refused: set[tuple[Any, int]] = field(default_factory=set)
    # By model, the ids of rows that the change added, but that must stay.
    kept: dict[Any, set[int]] = field(default_factory=lambda: defaultdict(set))
    # Those of every `TableUndo`.
    incidental: set[Any] = field(default_factory=set)
    sent_out: set[Any] = field(default_factory=set)


class TableUndo:
    """Undoes a change's writes to one table. Tables take turns, each before those it refers to.

    A problem does not stop the writing: the rest are still checked, and then all is rolled back.
    """

    model: ClassVar[Any]
    # Needed besides the ledger's and the contracts', which every undo holds.
    lock: ClassVar[Lock] = Lock.CONTRACTS
    # Its app's models whose rows mean nothing without the record that they are about.
    incidental: ClassVar[Sequence[Any]] = ()
    # Its app's models whose rows have left the house, and so keep their records for good.
    sent_out: ClassVar[Sequence[Any]] = ()

    def __init__(self, undoing: Undoing) -> None:
        self.undoing, self.change, self.user = undoing, undoing.change, undoing.user

    def prepare(self) -> None:
        """Runs before any table is written."""

    def write(self) -> None:
        """Puts the table's rows back."""

    def check(self) -> None:
        """Runs after every table is written."""

    def count(self, outcome: str, rows: int) -> None:
        self.undoing.counts[self.model._meta.label_lower] += Counter({outcome: rows})

    def refuse(self, record: models.Model, why: object) -> None:
        problems, refused = self.undoing.problems, self.undoing.refused
        if record.pk and (type(record), record.pk) in refused:
            return
        refused.add((type(record), record.pk))
        problems.append(f"{capfirst(_named(record))}: {why}")
        if len(problems) >= MOST_PROBLEMS:
            raise UndoRefusal(problems)

    def refuse_as_changed(self, record: models.Model, later: Change | None) -> None:
        if later is None or later == self.change or later.undoes_id:
            self.refuse(record, _("It has been changed since."))
        else:
            why = _("It has been changed since. Undo that first: %(change)s")
            self.refuse(record, why % {"change": later.reference})

    def refuse_as_needed(self, record: models.Model, dependent: Any) -> None:
        why = _("Later work depends on it: %(record)s") % {"record": _named(dependent)}
        first = dependent.history.last() if hasattr(dependent, "history") else dependent
        added_by = getattr(first, "change", None)
        self.refuse(record, f"{why} [{added_by.reference}]" if added_by else why)


class RowUndo(NamedTuple):
    """A record as it is, and as it will be again. Either is None where there is no record."""

    now: Any
    then: Any

    @property
    def records(self) -> list[Any]:
        return [record for record in self if record]


class RecordUndo(TableUndo):
    """For a model with `KeptHistory`: each row goes back to its version before the change."""

    # Whether an added record stays, rather than refuses, if something sent out refers to it.
    may_stay: ClassVar[bool] = False

    def before_writing(self, rows: Sequence[RowUndo]) -> None:
        """May refuse rows, or set on `then` the columns that the history leaves out."""

    def after_writing(self, rows: Sequence[RowUndo]) -> None:
        """Tells whoever must know, such as billing."""

    def problems(self, records: Sequence[Any]) -> Iterable[tuple[Any, object]]:
        """What is wrong with records that were put back, now that everything has been."""
        return ()

    def write(self) -> None:
        self._put_back: list[int] = []
        versions = self.model.history.filter(change=self.change).order_by("id")
        for ids in chunked(list(versions.values_list("id", flat=True).distinct()), CHUNK):
            rows = list(self._rows(ids))
            self.before_writing(rows)
            self._remove([row.now for row in rows if not row.then])
            self._restore([row for row in rows if row.then])
            self.after_writing(rows)

    def check(self) -> None:
        keys = [key for key in self.model._meta.fields if key.is_relation and key.db_constraint]
        for ids in chunked(self._put_back, CHUNK):
            records = self.model._base_manager.filter(pk__in=ids)
            if not [key for key in keys if self._refuse_orphans(records, key)]:
                for record, why in self.problems(list(records)):
                    self.refuse(record, why)

    def _rows(self, ids: list[int]) -> Iterator[RowUndo]:
        names = [column.attname for column in self.model.history.model.tracked_fields]
        versions = self.model.history.filter(id__in=ids).order_by("history_id")
        # By id, the values before and after the change. None stands for no record.
        before: dict[int, Any] = {}
        after: dict[int, Any] = {}
        latest = {}
        for pk, change_id, sign, *values in versions.values_list(
            "id", "change", "history_type", *names
        ):
            state, latest[pk] = None if sign == "-" else tuple(values), change_id
            if change_id == self.change.pk:
                if sign == "+" and pk not in after:
                    before[pk] = None
                after[pk] = state
            elif pk not in after:
                before[pk] = state
        stored = self.model._base_manager.select_for_update().order_by().in_bulk(ids)
        values_of = attrgetter(*names)
        for pk in ids:
            now = stored.get(pk)
            state = now and values_of(now)
            if pk in before and state == before[pk]:
                continue
            if pk in before and state == after[pk]:
                yield RowUndo(now, before[pk] and self._with(now, names, before[pk]))
                continue
            record = now or versions.filter(id=pk)[0].instance
            if pk in before:
                self.refuse_as_changed(record, Change.objects.filter(pk=latest[pk]).first())
            else:
                self.refuse(record, _("What it was before is not recorded."))

    def _with(self, record: Any, names: list[str], values: Sequence[Any]) -> Any:
        record = copy(record) if record else self.model()
        for name, value in zip(names, values, strict=True):
            setattr(record, name, value)
        return record

    def staying(self, records: Sequence[Any]) -> set[int]:
        """The ids of added records that something sent out, or itself staying, refers to."""
        ids: set[int] = set()
        for key, dependents in dependents_of(self.model, [record.pk for record in records]):
            is_sent, kept = key.model in self.undoing.sent_out, self.undoing.kept[key.model]
            if is_sent:
                ids.update(dependents.values_list(key.attname, flat=True).distinct())
            elif kept:
                ids.update(to for pk, to in dependents.values_list("pk", key.attname) if pk in kept)
        return ids

    def keep(self, records: Sequence[Any]) -> None:
        """Deals with added records that stay."""
        self.count("kept", len(records))

    def _remove(self, records: list[Any]) -> None:
        by_id = {record.pk: record for record in records}
        staying = self.staying(records) if self.may_stay else set()
        for key, dependents in dependents_of(self.model, list(by_id)):
            is_derived = key.remote_field.on_delete is models.CASCADE
            if key.model in self.undoing.incidental or (
                is_derived and not hasattr(key.model, "history")
            ):
                rows = dependents.values_list("pk", key.attname)
                delete_ids(key.model, [pk for pk, to in rows if to not in staying])
            elif not (self.may_stay and key.model in self.undoing.sent_out):
                kept = self.undoing.kept[key.model]
                for pk, last in dependents.values_list(key.attname).annotate(models.Max("pk")):
                    if last not in kept and (key.model, last) not in self.undoing.refused:
                        self.refuse_as_needed(by_id[pk], dependents.get(pk=last))
        _delete_with_history([by_id[pk] for pk in by_id.keys() - staying], user=self.user)
        self.count("removed", len(by_id) - len(staying))
        self.undoing.kept[self.model] |= staying
        self.keep([by_id[pk] for pk in sorted(staying)])

    def _restore(self, rows: list[RowUndo]) -> None:
        """Writes rows together, or else one by one to name those whose place is taken."""
        changed = [row.then for row in rows if row.now]
        deleted = [row.then for row in rows if not row.now]
        names = [column.attname for column in self.model._meta.fields if not column.primary_key]
        try:
            with transaction.atomic():
                update_with_history(changed, names, user=self.user)
                _reinsert_with_history(deleted, user=self.user)
        except IntegrityError:
            if len(rows) == 1:
                self.refuse(rows[0].then, _("It would conflict with what was entered since."))
            for row in rows if len(rows) > 1 else ():
                self._restore([row])
            return
        self._put_back += [row.then.pk for row in rows]
        self.count("restored", len(changed))
        self.count("recreated", len(deleted))

    def _refuse_orphans(self, records: models.QuerySet[Any], key: Any) -> bool:
        target = key.related_model
        exists = models.Exists(target._base_manager.filter(pk=models.OuterRef(key.attname)))
        orphans = records.filter(~exists).exclude(**{key.attname: None})
        why = _("The %(kind)s that it belonged to has been deleted.")
        for record in orphans:
            self.refuse(record, why % {"kind": target._meta.verbose_name})
        return bool(orphans)


def dependents_of(model: Any, ids: Sequence[int]) -> Iterator[tuple[Any, models.QuerySet[Any]]]:
    """Each foreign key to the model, with the rows that refer by it to one of these ids."""
    for relation in model._meta.get_fields(include_hidden=True) if ids else ():
        key = getattr(relation, "field", None)
        if key is None or relation.on_delete is models.DO_NOTHING:
            continue
        # Most tables have nothing near these ids, and a range is far cheaper to ask for.
        bounds = {f"{key.name}__gte": min(ids), f"{key.name}__lte": max(ids)}
        if (near := key.model._base_manager.filter(**bounds)).exists():
            yield key, near.filter(**{f"{key.name}__in": ids}).order_by()


def _named(record: models.Model) -> str:
    try:
        return f"{record._meta.verbose_name} {record}"
    except ObjectDoesNotExist:
        # Its name is made from a record that is gone.
        return f"{record._meta.verbose_name} #{record.pk}"
