"""Addresses for monitors. They are public, so they say only whether things work."""

from collections.abc import Callable

import redis
from django.conf import settings
from django.db import Error
from django.http import HttpRequest, HttpResponsePermanentRedirect, JsonResponse
from django.middleware.common import CommonMiddleware
from django.urls import path
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from hikaseki.backoffice.models import Sweep
from hikaseki.backoffice.sweep.queries import scheduler_status
from hikaseki.core._encryption.keys import KeyOutage, keyring, require_keys

REDIS_PATIENCE_SECONDS = 2


class _CommonExceptHealthMiddleware(CommonMiddleware):
    """A load balancer calls by IP address. These answers never use the host, so any will do."""

    def process_request(self, request: HttpRequest) -> HttpResponsePermanentRedirect | None:
        if request.path_info in ("/health/", "/health/pages/", "/health/jobs/"):
            return None
        return super().process_request(request)


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """Whether this web server has all that it uses. A monitor asks this."""
    checks = _needs_of_pages()
    if settings.REDIS_URL:
        checks["redis"] = _answers(_ping_redis)
    return _report(checks)


@require_safe
@never_cache
def _pages_health(request: HttpRequest) -> JsonResponse:
    """Whether it can serve pages, as it can without Redis. A load balancer asks this."""
    return _report(_needs_of_pages())


def _needs_of_pages() -> dict[str, bool]:
    checks = {"database": _answers(Sweep.objects.exists)}
    if checks["database"]:
        has_keys = _answers(require_keys)
        if keyring().current or not has_keys:
            checks["encryption_key"] = has_keys
    return checks


@require_safe
@never_cache
def jobs_health(request: HttpRequest) -> JsonResponse:
    """Says whether the sweep runs: a check of its own, as the portal can serve without it."""
    try:
        status = scheduler_status(now=timezone.now())
    except Error:
        return _report({"database": False})
    return _report({"scheduler": not status.is_quiet, "jobs": not status.failed_jobs})


def _ping_redis() -> None:
    with redis.Redis.from_url(
        settings.REDIS_URL,
        socket_timeout=REDIS_PATIENCE_SECONDS,
        socket_connect_timeout=REDIS_PATIENCE_SECONDS,
    ) as client:
        client.ping()


def _answers(ask: Callable[[], object]) -> bool:
    try:
        ask()
    except (Error, KeyOutage, redis.RedisError):
        return False
    return True


def _report(checks: dict[str, bool]) -> JsonResponse:
    return JsonResponse(
        {name: "ok" if is_ok else "failing" for name, is_ok in checks.items()},
        status=200 if all(checks.values()) else 503,
    )


urlpatterns = [
    path("", health, name="health"),
    path("pages/", _pages_health, name="pages_health"),
    path("jobs/", jobs_health, name="jobs_health"),
]
