"""Finding rows by what someone typed, in either letter width, without reading a large table."""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any, TypeVar

from django.contrib.admin.utils import lookup_spawns_duplicates
from django.db import models
from django.db.models.lookups import StartsWith

from hikaseki.core.text import fold, match_key

_Row = TypeVar("_Row", bound=models.Model)

LONGEST_TERM = 200
FEW = 2_000


class Prefix(StartsWith):
    """`startswith` that SQLite too answers from an index."""

    def as_sqlite(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        column, params = self.process_lhs(compiler, connection)
        bounds = [*params, self.rhs, *params, self.rhs + "\U0010ffff"]
        return f"({column} >= %s AND {column} < %s)", bounds


models.CharField.register_lookup(Prefix, lookup_name="prefix")


def matching(
    rows: models.QuerySet[_Row], fields: Sequence[str], term: str
) -> models.QuerySet[_Row]:
    """The rows in which any field matches. Fields are written as in the admin's `search_fields`.

    `^code` matches its beginning and `=code` all of it, both from an index. Any other field
    matches anywhere, which reads its table, so a number that matches a code looks no further.
    """
    if not (term := clean_term(term)):
        return rows
    codes = [code_condition(field, term) for field in fields if field[0] in "^="]
    texts = [text_condition(field, term) for field in fields if field[0] not in "^="]
    if codes and (not texts or could_be_number(term)):
        by_code = rows.filter(pk__in=_ids(rows.model, codes))
        if not texts or by_code.exists():
            return by_code
    # A rare name is looked for once. A common one is tested row by row, so that filling a page
    # stops the search.
    ids = list(_ids(rows.model, codes + texts)[: FEW + 1])
    if len(ids) <= FEW:
        return rows.filter(pk__in=ids)
    direct = reduce(or_, texts)
    if any(lookup_spawns_duplicates(rows.model._meta, f) for f in fields if f[0] not in "^="):
        direct = models.Q(pk__in=_ids(rows.model, texts))
    return rows.filter(direct | models.Q(pk__in=_ids(rows.model, codes)) if codes else direct)


def clean_term(term: str) -> str:
    return term.replace("\0", "").strip()[:LONGEST_TERM]


def could_be_number(term: str) -> bool:
    return any(character.isdecimal() for character in term)


def code_condition(field: str, term: str) -> models.Q:
    folded = fold(term)
    spellings = {folded, folded.upper(), folded.lower()}
    if (digits := match_key(term).replace("-", "")).isdecimal():
        spellings.add(digits)
    lookup = f"{field[1:]}__{'prefix' if field[0] == '^' else 'exact'}"
    return models.Q(*((lookup, spelling) for spelling in sorted(spellings)), _connector="OR")


def text_condition(field: str, term: str) -> models.Q:
    if field.endswith("name_key"):
        return models.Q((f"{field}__contains", match_key(term)))
    lookup = f"{field}__icontains"
    return models.Q((lookup, term)) | models.Q((lookup, fold(term)))


def _ids(model: type[models.Model], conditions: list[models.Q]) -> models.QuerySet[Any]:
    # An OR across joined tables uses no index; each branch of a union uses its own.
    table = model._base_manager.order_by()
    first, *others = (table.filter(each).values_list("pk", flat=True) for each in conditions)
    return first.union(*others, all=True) if others else first
