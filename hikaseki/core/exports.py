"""The bases of export kinds. Headers and values are Japanese, whatever the screen's language."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from operator import itemgetter
from typing import Any, ClassVar

from django.db import models
from django.utils import translation

from hikaseki.core import clock
from hikaseki.core._typing import Translatable
from hikaseki.core.bulk import chunked
from hikaseki.core.commands import date_argument, month_argument, year_argument
from hikaseki.core.imports.resources import ImportResource

CHUNK_ROWS = 2_000


@dataclass(frozen=True)
class ExportOption:
    """What an export may be asked for. `pay_date` is `--pay-date` on the command line."""

    name: str
    parse: Callable[[str], Any]
    required: bool = False
    default: Callable[[], Any] = lambda: None
    help: str = ""

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    def needed(self) -> "ExportOption":
        return replace(self, required=True)


Option = ExportOption  # Its released name.
YEAR = ExportOption("year", year_argument, help="only this year")
MONTH = ExportOption("month", month_argument, help="only this month, as YYYY-MM")
AS_OF = ExportOption(
    "as_of", date_argument, default=lambda: clock.today(), help="stands in for today"
)


class Export:
    kind: ClassVar[str]
    title: ClassVar[Translatable]
    model: ClassVar[type[Any]]
    permission: ClassVar[str] = ""
    options: ClassVar[Sequence[ExportOption]] = ()
    headers: Sequence[str]

    @classmethod
    def is_allowed(cls, user: Any) -> bool:
        if cls.permission:
            return bool(user.has_perm(cls.permission))
        return bool(user.has_perm(f"{cls.model._meta.app_label}.view_{cls.model._meta.model_name}"))

    def rows(self, *args: Any, **options: Any) -> Iterable[Sequence[Any]]:
        raise NotImplementedError

    def rows_of(self, queryset: models.QuerySet[Any]) -> Iterable[Sequence[Any]]:
        """The same columns, for the rows of a filtered list."""
        raise NotImplementedError

    def with_defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {option.name: option.default() for option in self.options} | dict(given)


class BinaryExport(Export):
    """A file in a layout of its own."""

    def body(self, *args: Any, **options: Any) -> bytes:
        raise NotImplementedError


class QueryExport(Export):
    """An export of one query. A column is a field's path, or (paths, a function of them)."""

    columns: ClassVar[Mapping[str, Any]]

    def __init__(self) -> None:
        self.headers = list(self.columns)

    def queryset(self, *args: Any, **options: Any) -> models.QuerySet[Any]:
        return self.model._default_manager.order_by("pk")

    def rows(self, **options: Any) -> Iterable[Sequence[Any]]:
        return self.rows_of(self.queryset(**options))

    def rows_of(self, queryset: models.QuerySet[Any]) -> Iterator[Sequence[Any]]:
        # With the key, so that a list's DISTINCT never merges two records that look alike.
        positions = {"pk": 0}
        getters = [_getter(column, positions) for column in self.columns.values()]
        selected = queryset.prefetch_related(None).values_list(*positions)
        for values in selected.iterator(CHUNK_ROWS):
            yield [get(values) for get in getters]


def _getter(column: Any, positions: dict[str, int]) -> Callable[[Sequence[Any]], Any]:
    if isinstance(column, str):
        return itemgetter(positions.setdefault(column, len(positions)))
    paths, convert = column
    if isinstance(paths, str):
        position = positions.setdefault(paths, len(positions))
        return lambda values: convert(values[position])
    places = [positions.setdefault(path, len(positions)) for path in paths]
    return lambda values: convert(*(values[place] for place in places))


def labels(choices: Iterable[tuple[Any, Any]] | Mapping[Any, Any]) -> Callable[[Any], str]:
    """From a stored value to its Japanese label."""
    known = dict(choices)

    @cache
    def label(value: Any) -> str:
        with translation.override("ja"):
            return str(known.get(value, value or ""))

    return label


def in_japanese(make_rows: Callable[[], Iterable[Sequence[Any]]]) -> Iterator[Sequence[Any]]:
    """The rows, made in Japanese while the writer's messages stay in the user's language."""
    with translation.override("ja"):
        chunks = chunked(make_rows(), CHUNK_ROWS)
    while True:
        with translation.override("ja"):
            chunk = next(chunks, None)
        if chunk is None:
            return
        yield from chunk


def export_of(resource: type[ImportResource]) -> type[Export]:
    """The export that mirrors an import."""

    class Mirror(Export):
        kind, title, model = resource.kind, resource.title, resource.model
        headers = [column.header for column in resource.fields.values()]

        def __init__(self) -> None:
            self.headers = [column.header for column in resource()._offered_columns().values()]

        def rows(self) -> Iterable[Sequence[Any]]:
            return self.rows_of(resource().export_queryset())

        def rows_of(self, queryset: models.QuerySet[Any]) -> Iterable[Sequence[Any]]:
            return resource().export_rows(queryset)

    return Mirror
