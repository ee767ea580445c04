"""What every call goes through: its token, the limits, its route and permission, and errors."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, cast

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponseBase, JsonResponse
from django.urls import ResolverMatch
from django.utils import translation
from django.utils.cache import add_never_cache_headers
from django.utils.translation import gettext as _
from django.utils.translation.trans_real import parse_accept_lang_header

from hikaseki.api._idempotency import write_once
from hikaseki.api._limits import check_body, count_call
from hikaseki.api._openapi import openapi_document, query_parameters
from hikaseki.api._problems import ApiProblem, invalid, problem_of
from hikaseki.api._routing import ROUTES, ApiRequest, Route, api, refuse_unstorable, require
from hikaseki.api._tokens import find_token, note_use
from hikaseki.api.models import ApiToken
from hikaseki.core._discovery import import_modules_of

import_modules_of("hikaseki.api._routes")
# A number may hold a slash, so "contracts/{number}/end" is tried before "contracts/{number}".
_PATTERNS: list[Any] = sorted(
    (pattern for pattern in api.urls[0] if getattr(pattern, "name", "") in ROUTES),
    key=lambda pattern: (-str(pattern.pattern).count("/"), str(pattern.pattern).count("<")),
)


def serve(request: HttpRequest, address: str) -> HttpResponseBase:
    with translation.override(_language(request)):
        try:
            answer = _answer(cast(ApiRequest, request), address)
        except Exception as error:
            answer = problem_of(error).response()
        answer["Content-Language"] = translation.get_language()
    add_never_cache_headers(answer)
    return answer


def _language(request: HttpRequest) -> str:
    asked = parse_accept_lang_header(request.headers.get("Accept-Language", ""))
    known = (code[:2] for code, _weight in asked if code[:2] in dict(settings.LANGUAGES))
    return next(known, settings.LANGUAGE_CODE)


def _answer(request: ApiRequest, address: str) -> HttpResponseBase:
    if address == "openapi.json":
        if request.method != "GET":
            raise _not_allowed(["GET"])
        return JsonResponse(openapi_document())
    request.token = _authenticate(request)
    request.user = request.token.user
    count_call(request.token)
    note_use(request.token)
    bare = address.removesuffix("/")
    # A last slash means nothing, unless it ends a number that exists.
    closest = next(_matches(bare), None) if bare != address else None
    if closest and closest[0].path.endswith("{path:number}"):
        with suppress(Http404):
            return _dispatch(request, address)
    return _dispatch(request, bare)


def _dispatch(request: ApiRequest, address: str) -> HttpResponseBase:
    matches = list(_matches(address))
    if not matches:
        raise Http404(_("There is no such route. See /api/v1/docs."))
    closest = matches[0][0].path
    allowed = [route.method for route, _match in matches if route.path == closest]
    for route, match in matches:
        if route.method == request.method:
            try:
                return _run(request, route, match)
            except Http404:
                # It is no number with a slash after all, but the longer route's address.
                if route.path == closest:
                    raise
    raise _not_allowed(allowed)


def _authenticate(request: HttpRequest) -> ApiToken:
    scheme, _space, secret = request.headers.get("Authorization", "").partition(" ")
    token = find_token(secret.strip()) if scheme.lower() == "bearer" else None
    if token and token.is_usable:
        return token
    detail = _("Send a valid token as “Authorization: Bearer TOKEN”.")
    if token:
        detail = _("This token has expired.") if token.has_expired else _("This token was revoked.")
    raise ApiProblem(401, "unauthenticated", detail, headers={"WWW-Authenticate": "Bearer"})


def _matches(address: str) -> Iterator[tuple[Route, ResolverMatch]]:
    for pattern in _PATTERNS if "\0" not in address else ():
        if match := pattern.resolve(address):
            yield ROUTES[pattern.name], match


def _not_allowed(methods: list[str]) -> ApiProblem:
    allowed = ", ".join(methods)
    detail = _("This route takes only %(methods)s.") % {"methods": allowed}
    return ApiProblem(405, "wrong-method", detail, headers={"Allow": allowed})


def _run(request: ApiRequest, route: Route, match: ResolverMatch) -> HttpResponseBase:
    if route.permission:
        require(request, route.permission)
    _check_query(request, known=query_parameters()[str(match.url_name)])
    view = partial(match.func, request, **match.kwargs)
    if route.method == "GET":
        return view()
    check_body(request, route)
    if route.takes_file:
        refuse_unstorable(request.POST.dict())
    return write_once(request, view) if route.is_write else view()


def _check_query(request: HttpRequest, *, known: set[str]) -> None:
    """A misspelt filter must not pass for no filter."""
    refuse_unstorable(request.GET.dict())
    faults = [
        (name, _("It is given twice.") if name in known else _("There is no such parameter."))
        for name, values in request.GET.lists()
        if name not in known or len(values) > 1
    ]
    if faults:
        raise invalid(faults)
