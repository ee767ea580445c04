"""What each app's part of the ledger check is made of: pieces that any process may take."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from django.db.models import Max, Model, Q, QuerySet
from django.utils.translation import gettext as _

# Reads a bounded part of the ledger, and gives a message for each mismatch in it.
Piece = Callable[[], Iterable[str]]
PIECE_ROWS = 2000


class IdRange(NamedTuple):
    """The first and last of a table's ranges are open, so that no stray id lies outside them."""

    after: int | None = None
    through: int | None = None

    def of(self, column: str = "pk") -> Q:
        bounds = {f"{column}__gt": self.after, f"{column}__lte": self.through}
        return Q(**{lookup: bound for lookup, bound in bounds.items() if bound is not None})


def in_ranges(
    check: Callable[[IdRange], Iterable[str]], rows: QuerySet[Any], size: int = 0, by: str = "pk"
) -> Iterator[Piece]:
    """A piece for each `size` rows."""
    size = size or PIECE_ROWS
    ids, after = rows.order_by(by).values_list(by, flat=True), None
    while ends := list(ids.filter(IdRange(after).of(by))[size - 1 : size]):
        yield partial(check, IdRange(after, ends[0]))
        after = ends[0]
    yield partial(check, IdRange(after))


def mismatches_in(pieces: Iterable[Piece]) -> Iterator[str]:
    for piece in pieces:
        yield from piece()


def history_pieces(*kept: type[Model]) -> Iterator[Piece]:
    """Compares records that staff may edit with the latest version in their history."""
    for model in kept:
        yield from in_ranges(partial(_unlike_history, model), model._base_manager.all())


def _unlike_history(model: Any, ids: IdRange) -> Iterator[str]:
    history = model.history.model
    columns = [field.attname for field in history.tracked_fields]
    last = history.objects.filter(ids.of("id")).order_by().values("id").annotate(n=Max("pk"))
    versions = history.objects.filter(pk__in=last.values("n")).exclude(history_type="-")
    recorded, found = (
        {pk: values for pk, *values in rows.values_list("id", *columns)}
        for rows in (versions, model._base_manager.filter(ids.of()))
    )
    return differences(model, recorded, found)


def differences(
    model: type[Model], recorded: dict[int, Any], found: dict[int, Any]
) -> Iterator[str]:
    """Names the rows that were added, edited or deleted without the product's knowledge."""
    for pk in sorted(recorded.keys() | found.keys()):
        if pk not in found:
            message = _("%(table)s, row %(id)s: it was removed outside Hikaseki.")
        elif pk not in recorded:
            message = _("%(table)s, row %(id)s: it was added outside Hikaseki.")
        elif recorded[pk] != found[pk]:
            message = _("%(table)s, row %(id)s: it was edited outside Hikaseki.")
        else:
            continue
        yield message % {"table": f"{model._meta.verbose_name} ({model._meta.db_table})", "id": pk}
