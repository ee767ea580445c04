"""The bases of import kinds. A kind declares its columns, and says how a row is saved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from enum import Enum
from hashlib import blake2b
from itertools import groupby
from typing import IO, Any, ClassVar

from django.core.exceptions import ObjectDoesNotExist, ValidationError
from django.db import IntegrityError, models, transaction
from django.utils.translation import gettext as _
from import_export import exceptions
from import_export.instance_loaders import BaseInstanceLoader
from import_export.resources import Resource
from import_export.results import Result, RowResult
from tablib import Dataset

from hikaseki.core import clock
from hikaseki.core._journal import changing
from hikaseki.core._scoping import belonging_of, every_row, scope_of
from hikaseki.core._typing import Translatable
from hikaseki.core._within_limit import check_open_change, require_changeable
from hikaseki.core.bulk import chunked, refresh_statistics
from hikaseki.core.errors import Refusal
from hikaseki.core.history import acting_as
from hikaseki.core.imports._datasets import result_of, sheet_of
from hikaseki.core.imports._limited_rows import rows_within_limit
from hikaseki.core.imports._mappings import Recall
from hikaseki.core.imports._reformatted import without_doubles
from hikaseki.core.imports._source import FileMapping
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.report import Effect, Problem, Report
from hikaseki.core.imports.rows import IncompleteRow, Row, TableReader
from hikaseki.core.locks import Lock, lock
from hikaseki.core.progress import Progress
from hikaseki.core.tables.formulas import guarded
from hikaseki.core.tables.values import RowRefusal
from hikaseki.core.tables.writing import as_text

__all__ = ["ImportResource", "ModelImport", "Row"]

_BATCH_ROWS = 2_000
_MANY_ROWS = 5_000
# The column of a batch that holds each row's number in its file.
_NUMBER = "#"


class _KeyLoader(BaseInstanceLoader):
    def get_instance(self, row: Row) -> Any:
        return self.resource.find(row)


class ImportResource(Resource):
    """A kind of import, fed by a file or by a tablib Dataset.

    A small kind runs on the library's row loop; a large one replaces `import_rows`.
    """

    kind: ClassVar[str]
    title: ClassVar[Translatable]
    description: ClassVar[Translatable] = ""
    model: ClassVar[type[Any]]
    key: ClassVar[Sequence[str]]
    permissions: ClassVar[Sequence[str]] = ()
    exportable: ClassVar[bool] = False
    # How much of the time goes to reading the file. A kind tells of the rest through `advance`.
    reading_share: ClassVar[float] = 1.0
    also_writes: ClassVar[Sequence[type[Any]]] = ()
    # Whether its files are kept under the encryption key.
    _holds_secrets: ClassVar[bool] = False
    # The columns of choices for which the sender may give one value, for a file that lacks them.
    _asked: ClassVar[Sequence[str]] = ()
    fields: dict[str, Column]

    class Meta:
        instance_loader_class = _KeyLoader
        store_instance = True
        # The report has the differences, and the library's would copy every record.
        skip_diff = True

    def __init__(
        self,
        *,
        user: Any = None,
        as_of: date | None = None,
        is_preview: bool = False,
        progress: Progress | None = None,
    ) -> None:
        super().__init__()
        self.user, self.as_of, self.is_preview, self._progress = user, as_of, is_preview, progress
        for name, column in self.fields.items():
            column.attribute = column.attribute or name
        self.report = Report(headers={name: column.header for name, column in self.fields.items()})
        self._mapping = FileMapping()
        self._file_name = ""
        self._answers: dict[str, Any] = {}
        self._recall: Recall | None = None
        # The rows with an unreadable cell, all known once the others have been read.
        self._incomplete: list[IncompleteRow] = []

    @classmethod
    def is_allowed(cls, user: Any) -> bool:
        meta = cls.model._meta
        usual = [f"{meta.app_label}.{action}_{meta.model_name}" for action in ("add", "change")]
        return bool(user.has_perms(cls.permissions or usual))

    @classmethod
    def _question_url(cls, record: Any) -> str:
        """The page of anything that staff must answer before this previewed file is saved."""
        return ""

    def _offered_columns(self) -> dict[str, Column]:
        """Those that templates, pages and exports show. Any other is still read from a file."""
        return self.fields

    def import_data(
        self,
        dataset: Dataset,
        dry_run: bool = False,
        raise_errors: bool = False,
        *_args: Any,
        **options: Any,
    ) -> Result:
        """Imports a dataset as the command does a file: all or nothing, whatever the options."""
        self.user, self.is_preview = options.get("user", self.user), dry_run
        self.as_of = self.as_of or clock.today()
        headers = {name: column.header for name, column in self.fields.items()}
        self.report = Report(headers=headers, example_limit=len(dataset))
        rows = self._reader().rows_of([sheet_of(dataset)])
        self._all_or_nothing(lambda: self._import(lambda: rows))
        result = result_of(self.report, dataset)
        if raise_errors and result.base_errors:
            raise exceptions.ImportError(result.base_errors[0].error)
        if raise_errors and result.invalid_rows:
            first = result.invalid_rows[0]
            raise exceptions.ImportError(first.error, number=first.number)
        return result

    def _all_or_nothing(self, work: Callable[[], None], record: Any = None) -> None:
        """Every import passes through here. It is kept unless it is a preview or has problems."""
        report = self.report
        change = changing(user=self.user, apart=True, import_kind=self.kind, data_import=record)
        with transaction.atomic(), acting_as(self.user), change:
            try:
                work()
                if not report.problems:
                    check_open_change(self.user)
            except Refusal as refusal:
                row = refusal.row if isinstance(refusal, RowRefusal) else 0
                report.problems.append(Problem(row, "", str(refusal)))
            if report.problems or self.is_preview:
                transaction.set_rollback(True)
            elif report.counts[Effect.NEW] >= _MANY_ROWS:
                transaction.on_commit(lambda: refresh_statistics(self.model, *self.also_writes))
        report.problems = sorted(dict.fromkeys(report.problems), key=lambda problem: problem.row)

    def import_file(self, file: IO[bytes], *, encoding: str | None = None) -> None:
        """Imports within the caller's transaction, to be rolled back if the report has problems."""
        self._import(lambda: self.read(file, encoding=encoding))

    def _import(self, read: Callable[[], Iterator[Row]]) -> None:
        lock(f"{Lock.IMPORT} {self.kind}")
        self.prepare()
        self._incomplete.clear()
        own = rows_within_limit(self, read) if scope_of(self.user) else read()
        self.import_rows(without_doubles(own, self.fields, self.report))
        for rows in chunked(self._incomplete, _BATCH_ROWS):
            self._check_incomplete(rows)
        self.finish()
        for column in self.fields.values():
            if column.widget.doubt:
                self.report.remark(f"{column.header}: {column.widget.doubt}")

    def read(self, file: IO[bytes], *, encoding: str | None = None) -> Iterator[Row]:
        return self._reader().rows(file, encoding=encoding)

    def _reader(self) -> TableReader:
        return TableReader(
            self.fields,
            self.key,
            self.report,
            mapping=self._mapping,
            recall=self._recall,
            incomplete=self._incomplete,
        )

    def _shares(self, record: Any, row: Row) -> bool:
        """Whether a limited user's row may name a record that another retailer has too."""
        return belonging_of(self.model).changed is every_row

    def _check_incomplete(self, rows: Sequence[IncompleteRow]) -> None:
        """Reports what else is wrong with rows that have an unreadable cell."""

    def advance(self, *, read: float = 1, written: float = 0) -> None:
        """Tells of progress, as the fractions of the file that are read and written."""
        if self._progress:
            done = read * self.reading_share + written * (1 - self.reading_share)
            self._progress(int(done * 1000), 1000)

    def prepare(self) -> None:
        """Takes the locks that the kind's operations need."""

    def finish(self) -> None:
        """Runs after the last row."""

    def without_repeats(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Reports each row whose key came before, and yields the others."""
        seen: dict[bytes, tuple[int, bytes]] = {}
        for row in rows:
            values = _digest(row.values())
            key = _digest(map(row.get, self.key))
            first, first_values = seen.setdefault(key, (row.number, values))
            if first == row.number:
                yield row
            else:
                self.report_repeat(row.number, first=first, is_same=first_values == values)

    def import_rows(self, rows: Iterator[Row]) -> None:
        """Runs the library's row loop over typed rows, a batch at a time to bound its memory."""
        # A kind's own `read` may give some rows fewer columns than others.
        shapes = groupby(self.without_repeats(rows), tuple)
        for batch in (batch for _names, alike in shapes for batch in chunked(alike, _BATCH_ROWS)):
            values = ([*row.values(), row.number] for row in batch)
            dataset = Dataset(*values, headers=[*batch[0], _NUMBER])
            try:
                self.import_data_inner(
                    dataset, self.is_preview, True, True, collect_failed_rows=False, user=self.user
                )
            except exceptions.ImportError as wrapped:
                raise wrapped.error from None

    def import_row(self, row: Any, instance_loader: Any, **kwargs: Any) -> RowResult:
        """The loop's step. A bad row is undone and reported, so that the rest are still checked."""
        row = Row(row)
        row.number = row.pop(_NUMBER)
        try:
            if isinstance(result := self.import_one(row), RowResult):
                return result
        except (ValidationError, Refusal, IntegrityError) as error:
            transaction.set_rollback(True)
            self._report_invalid(row, error)
        return RowResult()

    def import_one(self, row: Row) -> Any:
        """Saves a row, and records it in the report."""
        raise NotImplementedError

    def report_repeat(self, row: int, *, first: int, is_same: bool) -> None:
        if is_same:
            self.report.skip(row, _("The same as row %(row)s") % {"row": first})
        else:
            self.report.problem(
                row,
                self.key[0],
                _("Row %(row)s gives other values for the same record. Keep only one of them.")
                % {"row": first},
            )

    def _report_invalid(self, row: Row, error: Exception) -> None:
        by_field = getattr(error, "message_dict", {"": getattr(error, "messages", [error])})
        names = {str(c.attribute).rpartition("__")[2]: name for name, c in self.fields.items()}
        for field, messages in by_field.items():
            for message in messages:
                name = field if field in self.fields else names.get(field, "")
                self.report.problem(row.number, name, message)

    def label(self, row: Row) -> str:
        values = (self.fields[name].widget.render(row.get(name)) for name in self.key)
        return " ".join(filter(None, map(as_text, values)))

    def describe(self, instance: Any) -> dict[str, Any]:
        return {column.header: column.export(instance) for column in self.fields.values()}

    def export(self, queryset: Any = None, **options: Any) -> Dataset:
        """What `export_data` prints, as text unless `force_native_type` is given."""
        # The registry of kinds is built on this module.
        from hikaseki.core import exports, kinds

        declared = None if self.exportable else kinds.export_kinds().get(self.kind)
        export = (declared or exports.export_of(type(self)))()
        filters = {option.name: options.get(option.name) for option in export.options}
        rows = exports.in_japanese(
            lambda: export.rows(**filters) if queryset is None else export.rows_of(queryset)
        )
        other = (lambda value: value) if options.get("force_native_type") else as_text
        cells = ([guarded(v) if isinstance(v, str) else other(v) for v in row] for row in rows)
        return Dataset(*cells, headers=list(export.headers))

    def export_queryset(self) -> models.QuerySet[Any]:
        return self.model._default_manager.order_by("pk")

    def export_rows(self, queryset: models.QuerySet[Any]) -> Iterator[Sequence[Any]]:
        """Rows under the kind's own headers, which import again unchanged."""
        related = {path for c in self.fields.values() if (path := self._relation(str(c.attribute)))}
        hidden = [self.fields[name].header for name in self.fields.keys() - self._offered_columns()]
        for instance in (queryset.select_related(*related) if related else queryset).iterator(2000):
            yield [cell for header, cell in self.describe(instance).items() if header not in hidden]

    def _relation(self, attribute: str) -> str:
        model, steps = self.model, []
        for step in attribute.split("__"):
            field = next((f for f in model._meta.fields if f.name == step and f.is_relation), None)
            if field is None:
                break
            model = field.related_model
            steps.append(step)
        return "__".join(steps)


def _digest(values: Iterable[Any]) -> bytes:
    """A fingerprint of the values, small enough to keep for every row of a file."""
    return blake2b(repr([*map(_plain, values)]).encode(), digest_size=16).digest()


def _plain(value: Any) -> Any:
    """The form of a value in which equal ones are written alike."""
    if isinstance(value, Enum):
        return value.value
    return value.normalize() if isinstance(value, Decimal) else getattr(value, "pk", value)


class ModelImport(ImportResource):
    """A kind whose row is one record. The library's hooks get a `Row`, and call those below."""

    def import_one(self, row: Row) -> RowResult:
        result = Resource.import_row(
            self,
            row,
            self._meta.instance_loader_class(self),
            dry_run=self.is_preview,
            using_transactions=True,
            row_number=row.number,
            user=self.user,
        )
        if not result.is_valid():
            raise result.validation_error or result.errors[0].error
        after = self.describe(result.instance)
        if result.is_skip() and after != self._before:
            self.report.skip(row.number, self.label(row))
        else:
            self._record(row, self._before, after)
        return result

    def _check_incomplete(self, rows: Sequence[IncompleteRow]) -> None:
        for row in rows:
            instance = self.model()
            ModelImport.assign(self, instance, row)
            # What is absent or empty might be stored already, or follow from the unreadable cell.
            given = {
                self.fields[n].attribute for n, value in row.items() if value not in (None, "")
            }
            others = [f.name for f in instance._meta.fields if f.is_relation or f.name not in given]
            try:
                # As in a form, the model's own checks meet fields that have no value.
                with suppress(TypeError, AttributeError, ObjectDoesNotExist):
                    instance.full_clean(others, validate_unique=False, validate_constraints=False)
            except ValidationError as error:
                found = {f: said for f, said in error.message_dict.items() if f in given}
                self._report_invalid(row, ValidationError(found))

    def _record(self, row: Row, before: dict[str, Any] | None, after: dict[str, Any]) -> None:
        self.report.record(row.number, self.label(row), before=before, after=after)

    def get_instance(self, instance_loader: Any, row: Row) -> Any:
        """Finds the row's record, even if an optional key is absent, and notes how it reads."""
        stored = instance_loader.get_instance(row)
        if stored is not None:
            require_changeable(self.user, stored)
        self._before = None if stored is None else self.describe(stored)
        return stored

    def init_instance(self, row: Row | None = None) -> Any:
        return self.model()

    def import_instance(self, instance: Any, row: Row, **kwargs: Any) -> None:
        self.assign(instance, row)

    def skip_row(self, instance: Any, original: Any, row: Row, errors: Any = None) -> bool:
        return bool(self._before and not errors and self._before == self.describe(instance))

    def save_instance(self, instance: Any, is_create: bool, row: Row, **kwargs: Any) -> None:
        self.before_save_instance(instance, row, **kwargs)
        self.save(instance, row)
        if instance.pk:
            require_changeable(self.user, instance)
        self.after_save_instance(instance, row, **kwargs)

    def find(self, row: Row) -> Any:
        key = {self.fields[name].attribute: row.get(name) for name in self.key}
        return self.model._default_manager.filter(**key).first()

    def assign(self, instance: Any, row: Row) -> None:
        for name, value in row.items():
            if "__" not in (attribute := self.fields[name].attribute):
                setattr(instance, attribute, value)

    def save(self, instance: Any, row: Row) -> None:
        instance.full_clean()
        instance.save()
