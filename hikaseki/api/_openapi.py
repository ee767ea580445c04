"""The API's description: ninja's own, with what `serve` adds to every route."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from django.urls import reverse

from hikaseki.api._idempotency import HEADER, KEY_PATTERN
from hikaseki.api._problems import MEDIA_TYPE, ProblemDocument
from hikaseki.api._routing import ROUTES, Route, api

_INTRODUCTION = """\
For the retailer's other systems. Press **Authorize** and give a token, which an administrator \
makes on the staff site or with `hikaseki api_token`.

* A token sees and does what its role and its retailers allow on screen.

* Things are named by their business numbers. Amounts are decimal strings, in yen.

* A list is `{"results": […], "next": URL or null}`. Follow `next` until it is null.

* Errors are RFC 9457 documents, whose `errors` name the fields.

* `Accept-Language` picks the language of messages: `ja` or `en`.

* A write that is sent again under the same `Idempotency-Key` is made once.
"""
_ERRORS = {
    401: "No token, or one that is unknown, expired or revoked.",
    403: "The token's role or retailers do not allow it.",
    404: "There is no such record, or the token may not see it.",
    409: "Refused as things stand. Nothing was saved.",
    422: "A value is wrong, and `errors` names its field. Nothing was saved.",
    429: "Too many calls. Wait for `Retry-After` seconds.",
    503: "Busy. Try again after `Retry-After` seconds.",
}
_BODY_ERRORS = {
    400: "The body cannot be read.",
    413: "The body is too large.",
    415: "The body is of another media type.",
}
_KEY = {
    "in": "header",
    "name": HEADER,
    "required": False,
    "description": "Any unique text. The same request under it gets the first answer again.",
    "schema": {"type": "string", "pattern": KEY_PATTERN},
}


@cache
def openapi_document() -> dict[str, Any]:
    document = dict(api.get_openapi_schema(path_prefix=reverse("api", args=[""])))
    document["info"]["description"] = _INTRODUCTION
    document["security"] = [{"token": []}]
    del document["servers"]
    problem = ProblemDocument.model_json_schema(ref_template="#/components/schemas/{model}")
    components = document["components"]
    components["schemas"] |= {**problem.pop("$defs"), "Problem": problem}
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for operation in _operations(document):
        _complete(operation, ROUTES[operation["operationId"]])
    return document


@cache
def query_parameters() -> dict[str, set[str]]:
    """The names that each route's query string may hold."""
    return {
        operation["operationId"]: {
            each["name"] for each in operation["parameters"] if each["in"] == "query"
        }
        for operation in _operations(openapi_document())
    }


def _operations(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    return (operation for path in document["paths"].values() for operation in path.values())


def _complete(operation: dict[str, Any], route: Route) -> None:
    for parameter in operation["parameters"]:
        # A parameter is left out, never null.
        parameter["schema"] |= parameter["schema"].pop("anyOf", [{}])[0]
        # The docs page would fill an optional filter in with its example.
        if not parameter["required"]:
            parameter.pop("examples", None)
            parameter["schema"].pop("examples", None)
    if route.is_write:
        operation["parameters"].append(_KEY)
    if route.takes_file:
        form = operation["requestBody"]["content"]["multipart/form-data"]
        form["schema"]["additionalProperties"] = False
    if route.permission:
        needs = f"Needs the permission `{route.permission}`."
        operation["description"] = f"{operation.get('description', '')}\n\n{needs}".strip()
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    errors = _ERRORS if route.method == "GET" else _ERRORS | _BODY_ERRORS
    for status, meaning in sorted(errors.items()):
        operation["responses"].setdefault(status, {"description": meaning, "content": content})
