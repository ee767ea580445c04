"""How a module of `_routes` declares its routes."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partialmethod
from typing import Any, NoReturn, TypeVar

from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.utils.translation import gettext as _
from ninja import NinjaAPI
from ninja.parser import Parser
from ninja.renderers import JSONRenderer

from hikaseki.api._problems import ApiProblem, invalid
from hikaseki.api.models import ApiToken

_View = TypeVar("_View", bound=Callable[..., Any])


class ApiRequest(HttpRequest):
    """What a view is given. The user is the token's own."""

    user: User
    token: ApiToken


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    permission: str | None
    is_write: bool
    takes_file: bool


# By the name of the view, which is also the operation's id.
ROUTES: dict[str, Route] = {}


def require(request: ApiRequest, permission: str) -> None:
    if not request.user.has_perm(permission):
        message = _("This token's role or limits do not give it the permission %(name)s.")
        raise PermissionDenied(message % {"name": permission})


def refuse_unstorable(value: Any, field: str = "") -> None:
    """PostgreSQL takes no NUL, and neither database half of a surrogate pair."""
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            refuse_unstorable(key, field)
            refuse_unstorable(inner, f"{field}.{key}" if field else str(key))
    elif isinstance(value, str) and (
        "\0" in value or value.encode(errors="replace").decode() != value
    ):
        raise invalid([(field or None, _("It holds a character that is not text."))])


class _JsonParser(Parser):
    def parse_body(self, request: HttpRequest) -> Any:
        try:
            body = json.loads(request.body, object_pairs_hook=_without_repeats, parse_float=_number)
            refuse_unstorable(body)
        except (ValueError, RecursionError) as error:
            detail = _("The body is not JSON in UTF-8 (%(cause)s).") % {"cause": error}
            raise ApiProblem(400, "malformed", detail) from error
        return body


def _number(text: str) -> int | float:
    """In JSON Schema, 15.0 is a whole number too."""
    number = float(text)
    return int(number) if number.is_integer() else number


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for name, value in pairs:
        if name in members:
            refuse_unstorable(name)
            raise invalid([(name, _("It is given twice."))])
        members[name] = value
    return members


class _PlainJson(JSONRenderer):
    json_dumps_params = {"ensure_ascii": False}


class _Api(NinjaAPI):
    def on_exception(self, request: HttpRequest, exc: Any) -> NoReturn:
        """Leaves every error to `serve`, so that it passes through the write's transaction."""
        raise exc


api = _Api(
    title="Hikaseki API",
    version="1",
    openapi_url=None,
    docs_url=None,
    parser=_JsonParser(),
    renderer=_PlainJson(),
)


class Routes:
    """The routes under one heading of the docs. Several modules may share a heading or a path."""

    def __init__(self, heading: str) -> None:
        self._heading = heading

    def _add(
        self,
        method: str,
        path: str,
        *,
        permission: str | None,
        only_reads: bool = False,
        takes_file: bool = False,
        **options: Any,
    ) -> Callable[[_View], _View]:
        """With no `permission`, any token reaches the view. The options are ninja's."""

        def register(view: _View) -> _View:
            name, is_write = view.__name__, method != "GET" and not only_reads
            assert name not in ROUTES, name
            ROUTES[name] = Route(method, path, permission, is_write, takes_file)
            options.setdefault("summary", name.replace("_", " ").capitalize())
            api.api_operation([method], path, tags=[self._heading], operation_id=name, **options)(
                view
            )
            return view

        return register

    get = partialmethod(_add, "GET")
    post = partialmethod(_add, "POST")
    put = partialmethod(_add, "PUT")
    patch = partialmethod(_add, "PATCH")
    delete = partialmethod(_add, "DELETE")
