"""The bases of import kinds. A kind declares its columns, and says how a row is saved."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from enum import Enum
from hashlib import blake2b
from typing import IO, TYPE_CHECKING, Any, ClassVar

from django.core.exceptions import ValidationError
from django.db import IntegrityError, models, transaction
from django.utils.translation import gettext as _
from import_export.resources import Resource

from hikaseki.core.errors import Refusal
from hikaseki.core.imports.columns import Column
from hikaseki.core.imports.report import Report
from hikaseki.core.imports.rows import Row, TableReader
from hikaseki.core.locks import Lock, lock
from hikaseki.core.progress import Progress
from hikaseki.core.tables.writing import as_text

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

__all__ = ["ImportResource", "ModelImport", "Row"]


class ImportResource(Resource):
    """A small kind writes `import_one`; a large one replaces `import_rows` with set-based work."""

    kind: ClassVar[str]
    title: ClassVar["StrOrPromise"]
    description: ClassVar["StrOrPromise"] = ""
    model: ClassVar[type[Any]]
    key: ClassVar[Sequence[str]]
    permissions: ClassVar[Sequence[str]] = ()
    exportable: ClassVar[bool] = False
    # How much of the time goes to reading the file. A kind tells of the rest through `advance`.
    reading_share: ClassVar[float] = 1.0
    also_writes: ClassVar[Sequence[type[Any]]] = ()
    fields: dict[str, Column]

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

    @classmethod
    def is_allowed(cls, user: Any) -> bool:
        meta = cls.model._meta
        usual = [f"{meta.app_label}.{action}_{meta.model_name}" for action in ("add", "change")]
        return bool(user.has_perms(cls.permissions or usual))

    def import_file(self, file: IO[bytes], *, encoding: str | None = None) -> None:
        """The caller holds the transaction, and rolls it back if the report has problems."""
        lock(f"{Lock.IMPORT} {self.kind}")
        self.prepare()
        self.import_rows(self.read(file, encoding=encoding))
        self.finish()
        for column in self.fields.values():
            if column.widget.doubt:
                self.report.remark(f"{column.header}: {column.widget.doubt}")

    def read(self, file: IO[bytes], *, encoding: str | None = None) -> Iterator[Row]:
        return TableReader(self.fields, self.key, self.report).rows(file, encoding=encoding)

    def advance(self, *, read: float = 1, written: float = 0) -> None:
        """Both are fractions of the whole."""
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
        for row in self.without_repeats(rows):
            try:
                with transaction.atomic():
                    self.import_one(row)
            except ValidationError as error:
                self._report_invalid(row, error)
            except (Refusal, IntegrityError) as error:
                self.report.problem(row.number, "", error)

    def import_one(self, row: Row) -> None:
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

    def _report_invalid(self, row: Row, error: ValidationError) -> None:
        by_field = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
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

    def export_queryset(self) -> models.QuerySet[Any]:
        return self.model._default_manager.order_by("pk")

    def export_rows(self, queryset: models.QuerySet[Any]) -> Iterator[Sequence[Any]]:
        """Rows under the kind's own headers, which import again unchanged."""
        related = {path for c in self.fields.values() if (path := self._relation(str(c.attribute)))}
        for instance in (queryset.select_related(*related) if related else queryset).iterator(2000):
            yield list(self.describe(instance).values())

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
    """Small enough to keep for every row of a file."""
    return blake2b(repr([*map(_plain, values)]).encode(), digest_size=16).digest()


def _plain(value: Any) -> Any:
    """Equal values must be written alike."""
    if isinstance(value, Enum):
        return value.value
    return value.normalize() if isinstance(value, Decimal) else getattr(value, "pk", value)


class ModelImport(ImportResource):
    """One row is one record."""

    def import_one(self, row: Row) -> None:
        stored = self.find(row)
        before = None if stored is None else self.describe(stored)
        instance = self.model() if stored is None else stored
        self.assign(instance, row)
        if before is None or before != self.describe(instance):
            self.save(instance, row)
        self.report.record(
            row.number, self.label(row), before=before, after=self.describe(instance)
        )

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
