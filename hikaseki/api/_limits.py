"""How often a token may call, and how much a request may hold."""

import time

from django.conf import settings
from django.core.cache import cache
from django.http import HttpRequest
from django.utils.translation import gettext as _

from hikaseki.api._problems import ApiProblem
from hikaseki.api._routing import Route
from hikaseki.api.models import ApiToken

_MINUTE = 60


def count_call(token: ApiToken) -> None:
    """Counts by the clock's minute. Calls at the same instant may count as one.

    The count is in the cache, since on SQLite a write would wait for a running import.
    """
    minute, second = divmod(int(time.time()), _MINUTE)
    key, most = f"api-calls-{token.pk}", settings.HIKASEKI_API_CALLS_PER_MINUTE
    counted_minute, calls = cache.get(key, (minute, 0))
    calls = calls if counted_minute == minute else 0
    if calls >= most:
        detail = _("A token may make %(most)s calls a minute.") % {"most": most}
        raise ApiProblem(429, "too-many", detail, headers={"Retry-After": str(_MINUTE - second)})
    cache.set(key, (minute, calls + 1), _MINUTE)


def check_body(request: HttpRequest, route: Route) -> None:
    """Refuses by the headers, before any of the body is read."""
    stated = request.headers.get("Content-Length", "")
    if not stated and "Transfer-Encoding" in request.headers:
        raise ApiProblem(411, "malformed", _("Give the body's size in Content-Length."))
    if stated and not (stated.isascii() and stated.isdecimal() and len(stated) < 20):
        raise ApiProblem(400, "malformed", _("Give the body's size in Content-Length."))
    most_kb, media_type = settings.HIKASEKI_API_MAX_BODY_KB, "application/json"
    if route.takes_file:
        most_kb, media_type = settings.HIKASEKI_MAX_TABLE_MB * 1024, "multipart/form-data"
    size = int(stated or 0)
    if size > most_kb * 1024:
        detail = _("The body may hold at most %(most)s KB.") % {"most": f"{most_kb:,}"}
        raise ApiProblem(413, "too-large", detail)
    if size and request.content_type != media_type:
        # Some clients send an empty form where there is nothing to send.
        is_form = request.content_type == "multipart/form-data"
        if not is_form or request.POST or request.FILES:
            detail = _("Send the body as %(type)s.") % {"type": media_type}
            raise ApiProblem(415, "malformed", detail)
