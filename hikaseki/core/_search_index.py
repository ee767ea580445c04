"""Finds text anywhere in a column from an index, with nothing but PostgreSQL's built-ins.

The index holds the four characters at every second place of a text. A term lies at an even or an
odd place, so it is cut both ways and either may match. `pg_trgm` would need an extension, twice the
entries, and three characters, which most Japanese surnames lack. SQLite reads the table.
"""

from collections.abc import Sequence
from typing import Any

from django.db import models
from django.db.models.lookups import Lookup

from hikaseki.core._search_keys import joined_keys

_PIECE = 4
_STEP = 2
_CHUNK = 5_000


class HasPart(Lookup):
    """A column of search keys contains this key."""

    lookup_name = "has_part"
    prepare_rhs = False
    text = "{}"
    uses_index = True

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return f"instr({self._text(compiler, connection)}, %s) > 0", [self.rhs]

    def as_postgresql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        text = self._text(compiler, connection)
        contains, pattern = f"{text} LIKE %s", f"%{connection.ops.prep_for_like_query(self.rhs)}%"
        if len(self.rhs) < _STEP or not self.uses_index:
            return contains, [pattern]
        return f"({contains} AND {_pieces(text)} @@ %s::tsquery)", [pattern, _query(self.rhs)]

    def _text(self, compiler: Any, connection: Any) -> str:
        return self.text.format(self.process_lhs(compiler, connection)[0])


class CodeHasPart(HasPart):
    """A number contains these digits and small letters, whatever its case and hyphens."""

    lookup_name = "code_has_part"
    text = "lower(replace({}, '-', ''))"


class HasCommonPart(HasPart):
    """For a part that many rows have: cutting each of them up would cost more than it spares."""

    lookup_name = "has_part_commonly"
    uses_index = False


class CodeHasCommonPart(CodeHasPart):
    lookup_name = "code_has_part_commonly"
    uses_index = False


for _lookup in (HasPart, HasCommonPart):
    models.TextField.register_lookup(_lookup)
for _lookup in (CodeHasPart, CodeHasCommonPart):
    models.CharField.register_lookup(_lookup)


def _pieces(text: str) -> str:
    cut = " || ' ' || ".join(
        f"regexp_replace(substr({text}, {start + 1}), '.{{{_PIECE}}}', E'\\\\& ', 'g')"
        for start in range(0, _PIECE, _STEP)
    )
    return f"array_to_tsvector(array_remove(string_to_array({cut}, ' '), ''))"


def _query(key: str) -> str:
    def quoted(piece: str) -> str:
        return "'{}'".format(piece.replace("\\", "\\\\").replace("'", "''"))

    def cut(rest: str) -> str:
        starts = range(0, len(rest) - _PIECE + 1, _STEP)
        return " & ".join(quoted(rest[at : at + _PIECE]) for at in starts) or f"{quoted(rest)}:*"

    return " | ".join(f"({cut(key[skipped:])})" for skipped in range(_STEP))


def index_parts(connection: Any, model: Any, column: str) -> None:
    """For migrations. Searches give the same rows without the index, only more slowly."""
    if connection.vendor == "postgresql":
        table = model._meta.db_table
        lookup = HasPart if column == "search_key" else CodeHasPart
        with connection.cursor() as cursor:
            cursor.execute(
                f"CREATE INDEX IF NOT EXISTS {table}_{column}_parts ON {table}"
                f" USING gin (({_pieces(lookup.text.format(column))}))"
                # Every search reads what is still pending.
                " WITH (gin_pending_list_limit = 512)"
            )
            cursor.execute(f"ANALYZE {table}")


def fill_search_keys(connection: Any, model: Any) -> None:
    """For migrations: works out `search_key` for the rows that are stored."""
    sources: Sequence[str] = model._meta.get_field("search_key").sources
    rows, after = model._base_manager.order_by("pk").values_list("pk", *sources), 0
    while chunk := list(rows.filter(pk__gt=after)[:_CHUNK]):
        with connection.cursor() as cursor:
            cursor.executemany(
                f"UPDATE {model._meta.db_table} SET search_key = %s WHERE id = %s",
                [(joined_keys(*texts), pk) for pk, *texts in chunk],
            )
        after = chunk[-1][0]
