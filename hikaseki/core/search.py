"""Finding rows by what someone typed, in either letter width, without reading a large table."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any, TypeVar

from django.contrib.admin.utils import get_fields_from_path, lookup_spawns_duplicates
from django.db import models
from django.db.models.lookups import StartsWith

from hikaseki.core._search_index import CodeHasPart, HasPart
from hikaseki.core._search_keys import keys_to_try
from hikaseki.core.text import fold, match_key

_Row = TypeVar("_Row", bound=models.Model)

LONGEST_TERM = 200
FEW = 2_000
_SHORTEST_PART = 3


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

    `^code` matches its beginning or a part with a digit, and `=code` all of it. `name_key` stands
    for all that its record is known by. Any other field matches anywhere, which reads its table,
    so a number that is a code looks no further.
    """
    if not (term := clean_term(term)):
        return rows
    codes = [code_condition(field, term) for field in fields if field[0] in "^="]
    by_code = rows.filter(pk__in=_ids(rows.model, codes)) if codes else rows.none()
    if codes and could_be_number(term):
        whole = [code_condition(f"={field[1:]}", term) for field in fields if field[0] in "^="]
        # A phone number may begin as a supply point does, so beside names only a whole code counts.
        decisive = codes if len(codes) == len(fields) else whole
        if rows.filter(pk__in=_ids(rows.model, decisive)).exists():
            return by_code
    texts = [each for field in fields for each in _anywhere(rows.model, field, term)]
    if not texts:
        return by_code
    # A rare name is looked for once. A common one is tested row by row, so that filling a page
    # stops the search.
    ids = list(_ids(rows.model, codes + texts)[: FEW + 1])
    if len(ids) <= FEW:
        return rows.filter(pk__in=ids)
    direct = reduce(or_, texts)
    paths = [field.lstrip("^") for field in fields if field[0] != "="]
    if any(lookup_spawns_duplicates(rows.model._meta, f) for f in paths):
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


def _anywhere(model: type[models.Model], field: str, term: str) -> Iterator[models.Q]:
    """The conditions, any of which will do, that the term is somewhere inside a field."""
    name = field.lstrip("^=")
    column = get_fields_from_path(model, name)[-1]
    owner: Any = column.model
    if field[0] not in "^=" and not (column.name == "name_key" and hasattr(owner, "search_key")):
        yield text_condition(field, term)
        return
    # The field's own table is searched first, since only there can an index be counted on.
    path = name.removesuffix(column.name)
    for lookup, value in _parts(owner, field.replace(path, "", 1), term):
        found = owner._base_manager.order_by().filter(**{lookup: value})
        if len(ids := list(found.values_list("pk", flat=True)[: FEW + 1])) <= FEW:
            yield models.Q((f"{path}pk__in", ids))
        else:
            yield models.Q((path + lookup.replace("has_part", "has_part_commonly"), value))


def _parts(model: Any, field: str, term: str) -> Iterator[tuple[str, Any]]:
    """Lookups that find the term inside a model's own `^code`, or in all that it is known by."""
    if field[0] == "^":
        part = match_key(term).replace("-", "")
        if len(part) >= _SHORTEST_PART and part.isascii() and could_be_number(part):
            yield f"{field[1:]}__{CodeHasPart.lookup_name}", part
    elif field[0] != "=":
        has_key = f"search_key__{HasPart.lookup_name}"
        for key in keys_to_try(term):
            yield has_key, key
            if hasattr(model, "renamed_ids"):
                yield "pk__in", model.renamed_ids(models.Q((has_key, key)))


def _ids(model: type[models.Model], conditions: list[models.Q]) -> models.QuerySet[Any]:
    # An OR across joined tables uses no index; each branch of a union uses its own.
    table = model._base_manager.order_by()
    first, *others = (table.filter(each).values_list("pk", flat=True) for each in conditions)
    return first.union(*others, all=True) if others else first
