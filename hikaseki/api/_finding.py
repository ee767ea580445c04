"""Finding records, and lists of them, among those that the token may see.

A page starts after the last key of the one before, so none costs more than the first.
"""

from typing import Any, Generic, TypeVar

from django.db.models import Model, Q, QuerySet
from django.http import Http404
from django.utils.translation import gettext as _
from ninja import FilterSchema, Schema
from pydantic import Field

from hikaseki.api._routing import ApiRequest
from hikaseki.core._scoping import visible

MOST_PER_PAGE = 1000
_Row = TypeVar("_Row")
_Record = TypeVar("_Record", bound=Model)


class Page(Schema, Generic[_Row]):
    results: list[_Row]
    next: str | None = Field(description="The next page's address. Null on the last page.")


class Listing(FilterSchema):
    """A list's query string. A subclass adds the filters."""

    limit: int = Field(100, ge=1, le=MOST_PER_PAGE, description="The most results on a page.")
    cursor: str | None = Field(
        None, pattern="^[0-9]{1,18}$", description="Set by `next`. Do not make one up."
    )

    def filter_limit(self, limit: int) -> Q:
        return Q()

    def filter_cursor(self, cursor: str | None) -> Q:
        return Q(pk__gt=int(cursor or 0))


def page_of(request: ApiRequest, rows: QuerySet[Any], listing: Listing) -> dict[str, Any]:
    """The rows that pass the filters, oldest first. Those of `values_list` must start with "pk"."""
    found = list(listing.filter(visible(rows, request.user)).order_by("pk")[: listing.limit + 1])
    if len(found) <= listing.limit:
        return {"results": found, "next": None}
    last, query = found[-2], request.GET.copy()
    query["cursor"] = str(last[0] if isinstance(last, tuple) else last.pk)
    return {"results": found[:-1], "next": request.build_absolute_uri(f"?{query.urlencode()}")}


def one_of(request: ApiRequest, rows: QuerySet[_Record], **key: Any) -> _Record:
    """Another retailer's record is answered just as one that does not exist."""
    for record in visible(rows, request.user).filter(**key).order_by()[:1]:
        return record
    named = {"record": rows.model._meta.verbose_name, "key": " ".join(map(str, key.values()))}
    raise Http404(_("There is no %(record)s “%(key)s”.") % named)
