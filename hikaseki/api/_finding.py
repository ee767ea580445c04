"""Finding records, and lists of them, among those that the token may see.

A page starts after the last key of the one before, so none costs more than the first.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Generic, TypeVar

from django.conf import settings
from django.core.cache import cache
from django.db.models import BigIntegerField, F, Max, Min, Model, Q, QuerySet
from django.db.models.functions import Cast
from django.http import Http404
from django.http.request import split_domain_port
from django.utils.encoding import escape_uri_path
from django.utils.translation import gettext as _
from ninja import FilterSchema, Schema
from pydantic import Field

from hikaseki.api._routing import ApiRequest
from hikaseki.core._kept_reports import WEEK_SECONDS
from hikaseki.core._scoping import visible

MOST_PER_PAGE = 1000
_MOST_IDS_PER_PAGE = 200_000
_Row = TypeVar("_Row")
_Record = TypeVar("_Record", bound=Model)


class ResultPage(Schema, Generic[_Row]):
    results: list[_Row]
    next: str | None = Field(description="The next page's address. Null on the last page.")


class Listing(FilterSchema):
    """A list's query string. A subclass adds the filters."""

    limit: int = Field(
        default=100, ge=1, le=MOST_PER_PAGE, description="The most results on a page."
    )
    cursor: str | None = Field(
        default=None, pattern="^[0-9]{1,18}$", description="Set by `next`. Do not make one up."
    )

    def filter_limit(self, limit: int) -> Q:
        return Q()

    def filter_cursor(self, cursor: str | None) -> Q:
        return Q(pk__gt=int(cursor or 0))


def page_of(
    request: ApiRequest, rows: QuerySet[Any], listing: Listing, *, ids: range | None = None
) -> dict[str, Any]:
    """The rows that pass the filters, oldest first. Those of `values_list` must start with "pk".

    With `ids`, it looks only among those, and ends the page early rather than look through many.
    """
    rows, wanted = listing.filter(visible(rows, request.user)).order_by("pk"), listing.limit + 1
    cursor = None
    if ids is None:
        found = list(rows[:wanted])
    else:
        start = max(ids.start, int(listing.cursor or 0) + 1)
        stop = min(ids.stop, start + _MOST_IDS_PER_PAGE)
        found = _first_among(rows, wanted, start, stop)
        cursor = stop - 1 if stop < ids.stop else None
    if len(found) == wanted:
        found.pop()
        cursor = found[-1][0] if isinstance(found[-1], tuple) else found[-1].pk
    return {"results": found, "next": cursor and page_after(request, cursor)}


def all_ids(model: type[Model]) -> range:
    """For a table that grows with the years, where a filter could pass over millions of rows."""
    ids = model._base_manager.order_by("pk").values_list("pk", flat=True)
    return range(ids.first() or 0, (ids.last() or 0) + 1)


def page_after(request: ApiRequest, cursor: int) -> str:
    query = request.GET.copy()
    query["cursor"] = str(cursor)
    return public_url(request, f"{escape_uri_path(request.path)}?{query.urlencode()}")


def public_url(request: ApiRequest, path: str) -> str:
    """On the host that was asked, unless a proxy has put gunicorn's own address in its place."""
    host, _port = split_domain_port(request.get_host())
    if settings.ALLAUTH_TRUSTED_PROXY_COUNT and host in ("127.0.0.1", "localhost"):
        return settings.HIKASEKI_BASE_URL + path
    return request.build_absolute_uri(path)


def _first_among(rows: QuerySet[Any], wanted: int, start: int, stop: int) -> list[Any]:
    """Looks in ever wider windows of ids, which bounds the work under any query plan."""
    found: list[Any] = []
    width = wanted
    while len(found) < wanted and start < stop:
        window = rows.filter(pk__gte=start, pk__lt=min(start + width, stop))
        found += window[: wanted - len(found)]
        start, width = start + width, width * 2
    return found


def batch_of(
    rows: QuerySet[Any], key: str, batches: Sequence[tuple[int, datetime | None]]
) -> tuple[QuerySet[Any], range]:
    """The rows of some runs or allocations, each given with when its last row had been written.

    Left to itself, the database would sort all of a run for each page, or walk the whole history to
    reach the first. So the rows are found by their range of ids, and `+ 0` hides the key's index.
    """
    ends: list[int] = []
    for pk, written_at in batches:
        name = f"ids-{rows.model._meta.label}-{pk}-{written_at and written_at.timestamp()}"
        if (found := cache.get(name)) is None:
            own = rows.model._base_manager.filter(**{key: pk})
            found = own.aggregate(first=Min(F("pk") + 0), last=Max(F("pk") + 0))
            if written_at:
                cache.set(name, found, WEEK_SECONDS)
        ends += filter(None, found.values())
    chosen = rows.alias(batch=Cast(key, BigIntegerField()) + 0).filter(
        batch__in=[pk for pk, _written_at in batches]
    )
    return chosen, range(min(ends), max(ends) + 1) if ends else range(0)


def one_of(request: ApiRequest, rows: QuerySet[_Record], **key: Any) -> _Record:
    """Another retailer's record is answered just as one that does not exist."""
    for record in visible(rows, request.user).filter(**key).order_by()[:1]:
        return record
    named = {"record": rows.model._meta.verbose_name, "key": " ".join(map(str, key.values()))}
    raise Http404(_("There is no %(record)s “%(key)s”.") % named)
