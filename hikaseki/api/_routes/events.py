"""The event feed."""

from datetime import datetime
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _
from ninja import Query, Schema
from pydantic import Field

from hikaseki.api._events import (
    documents_of,
    events_of,
    kinds_for,
    last_number,
    pruned_through,
    read_on,
)
from hikaseki.api._finding import MOST_PER_PAGE, ResultPage, page_after
from hikaseki.api._problems import MEDIA_TYPE, ApiProblem
from hikaseki.api._routing import ApiRequest, Routes
from hikaseki.core.errors import Refusal
from hikaseki.core.models._feed import FeedKind

routes = Routes("Events")
_EXPIRED = {
    "description": "Events after the cursor have been deleted.",
    "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
}


class EventOut(Schema):
    """Also the body of a webhook."""

    id: str = Field(description="Unique, and a webhook's `webhook-id`.")
    type: FeedKind
    timestamp: datetime
    retailer: str | None = Field(description="Null for a run, an allocation or an import.")
    data: dict[str, str | int | None] = Field(description="Names its records, as they were then.")


class EventPage(ResultPage[EventOut]):
    cursor: str = Field(description="Keep it once the results are dealt with, and poll with it.")


class EventListing(Schema):
    limit: int = Field(100, ge=1, le=MOST_PER_PAGE, description="The most results on a page.")
    cursor: str | None = Field(
        None,
        pattern="^([0-9]{1,18}|latest)$",
        description="That of the last answer, or `latest`. Without it, the oldest events come.",
    )
    type: FeedKind | None = None


@routes.get(
    "events", permission=None, response=EventPage, openapi_extra={"responses": {410: _EXPIRED}}
)
def list_events(request: ApiRequest, listing: Query[EventListing]) -> Any:
    """What has happened to the records that the token may read, in the order of the commits.

    No event ever appears behind a cursor, however long its transaction took.
    """
    end = last_number()
    after = end if listing.cursor == "latest" else int(listing.cursor or 0)
    if after > end:
        raise Refusal(_("This cursor is past the feed's end, as after a backup was restored."))
    kinds = [kind for kind in kinds_for(request.user) if listing.type in (None, kind)]
    events = events_of(kinds, request.user)
    found, reached = read_on(events, after=after, end=end, most=listing.limit)
    # Asked last, in case the feed was pruned while it was being read.
    if listing.cursor and after < pruned_through():
        detail = _(
            "Events are kept for %(days)s days, and some after this cursor have been deleted. "
            "Take a cursor with “cursor=latest”, and then read the records that you follow afresh."
        )
        days = settings.HIKASEKI_API_KEEP_EVENTS_DAYS
        raise ApiProblem(410, "cursor-expired", detail % {"days": days})
    following = page_after(request, reached) if reached < end else None
    return {"results": documents_of(found), "next": following, "cursor": str(reached)}
