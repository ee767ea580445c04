"""Seals, for issued rows that cannot be worked out again from others.

The digest is a stored format. It skips a column that holds its default, so a new column breaks no
seal; a migration that writes to sealed rows must seal them again.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from hashlib import blake2b
from typing import Any

from django.db.models import Model, Q, QuerySet

from hikaseki.core._audit import PIECE_ROWS, IdRange, Piece, differences, in_ranges
from hikaseki.core.bulk import chunked, insert_rows
from hikaseki.core.models import Seal


@dataclass(frozen=True)
class Sealed:
    """The rows of a table that are sealed, by whoever writes them and in the same transaction."""

    kind: str
    model: type[Model]
    scope: Q = field(default_factory=Q)
    # Columns that may change afterwards.
    leaves_out: tuple[str, ...] = ()

    def seal(self, **filters: Any) -> None:
        for chunk in chunked(self.digests(**filters), PIECE_ROWS):
            insert_rows(Seal, ("kind", "row_id", "digest"), [(self.kind, *row) for row in chunk])

    def seal_records(self, records: Iterable[Model]) -> None:
        for chunk in chunked(records, PIECE_ROWS):
            self.seal(pk__in=[record.pk for record in chunk])

    def seal_again(self, **filters: Any) -> None:
        """For the rare operation that rewrites a sealed row."""
        rows = self.model._base_manager.filter(**filters)
        Seal.objects.filter(kind=self.kind, row_id__in=rows.values("pk")).delete()
        self.seal(**filters)

    def pieces(self) -> Iterator[Piece]:
        # Ranges of the whole table, since a scope may have no index.
        size = PIECE_ROWS * (25 if self.scope else 1)
        return in_ranges(self._broken, self.model._base_manager.all(), size)

    def digests(self, *conditions: Q, **filters: Any) -> Iterator[tuple[int, int]]:
        """Each row's id and digest, as it is read back from the database."""
        fields = [f for f in self.model._meta.concrete_fields if f.name not in self.leaves_out]
        columns = [each.attname for each in fields]
        blanks = [(None, "", each.get_default() if each.has_default() else None) for each in fields]
        rows: QuerySet[Any] = self.model._base_manager.filter(self.scope, *conditions, **filters)
        for pk, *values in rows.order_by().values_list("pk", *columns).iterator(PIECE_ROWS):
            cells = zip(columns, values, blanks, strict=True)
            stated = {column: value for column, value, blank in cells if value not in blank}
            text = json.dumps(stated, sort_keys=True, default=_as_text).encode()
            yield pk, int.from_bytes(blake2b(text, digest_size=8).digest(), signed=True)

    def _broken(self, ids: IdRange) -> Iterator[str]:
        seals = Seal.objects.filter(ids.of("row_id"), kind=self.kind)
        recorded = dict(seals.values_list("row_id", "digest"))
        return differences(self.model, recorded, dict(self.digests(ids.of())))


def _as_text(value: object) -> str:
    return str(value.normalize() if isinstance(value, Decimal) else value)
