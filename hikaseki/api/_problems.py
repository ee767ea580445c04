"""Whatever goes wrong in a call, as an RFC 9457 document."""

import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from django.core import exceptions
from django.db import InterfaceError, OperationalError
from django.http import Http404, JsonResponse, UnreadablePostError
from django.http.multipartparser import MultiPartParserError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from ninja import errors as ninja_errors
from pydantic import BaseModel, Field

from hikaseki.core._effects import ChangeEffect
from hikaseki.core._storage import StorageOutage
from hikaseki.core._typing import Translatable
from hikaseki.core.errors import Refusal

_logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_RETRY_SOON = {"Retry-After": "30"}
_MOST_ERRORS = 100
_UNREADABLE = (exceptions.SuspiciousOperation, MultiPartParserError, UnreadablePostError)

_NOT_WHOLE = gettext_lazy("Give a whole number.")
_NOT_BOOLEAN = gettext_lazy("Give true or false.")
_NOT_OBJECT = gettext_lazy("Give a JSON object.")
_NOT_LISTED = gettext_lazy("Give one of %(expected)s.")
# By pydantic's type of error, whose own words are in English only.
_FAULTS = {
    "missing": gettext_lazy("It is required."),
    "extra_forbidden": gettext_lazy("There is no such field."),
    "int_type": _NOT_WHOLE,
    "int_parsing": _NOT_WHOLE,
    "bool_type": _NOT_BOOLEAN,
    "bool_parsing": _NOT_BOOLEAN,
    "model_type": _NOT_OBJECT,
    "dict_type": _NOT_OBJECT,
    "enum": _NOT_LISTED,
    "literal_error": _NOT_LISTED,
    "list_type": gettext_lazy("Give a list."),
    "too_short": gettext_lazy("Give at least %(min_length)s items."),
    "too_long": gettext_lazy("Give at most %(max_length)s items."),
    "string_type": gettext_lazy("Give a string."),
    "string_too_short": gettext_lazy("Give at least %(min_length)s characters."),
    "string_too_long": gettext_lazy("Give at most %(max_length)s characters."),
    "string_pattern_mismatch": gettext_lazy("It must match the pattern %(pattern)s."),
    "greater_than_equal": gettext_lazy("It must be %(ge)s or more."),
    "less_than_equal": gettext_lazy("It must be %(le)s or less."),
    "value_error": "%(error)s",
}


class FieldFault(BaseModel):
    field: str | None = Field(description="As in `terms.ratio`. Null if no one field is at fault.")
    detail: str


class EffectFact(BaseModel):
    label: str
    value: str


class EffectOut(BaseModel):
    """What a change would do to charges and notices, in the words of the screens."""

    facts: list[EffectFact]
    warnings: list[str]

    @classmethod
    def of(cls, effect: ChangeEffect) -> "EffectOut":
        facts = [EffectFact(label=str(label), value=value) for label, value in effect.facts]
        return cls(facts=facts, warnings=effect.warnings)


class ReviewOut(BaseModel):
    effect: EffectOut
    confirm: str = Field(description="Send the same request again with `?confirm=` and this.")


class ProblemDocument(BaseModel):
    """RFC 9457. Programs should go by `status` and `code`, since the words may change."""

    type: str
    title: str
    status: int
    code: str
    detail: str
    errors: list[FieldFault]
    review: ReviewOut | None = Field(default=None, description="Only with `needs-review`.")


class ApiProblem(Exception):
    """Ends a call with an error status, and takes back whatever it wrote."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: Translatable,
        *,
        errors: Iterable[tuple[str | None, str]] = (),
        headers: Mapping[str, str] | None = None,
        review: ReviewOut | None = None,
    ) -> None:
        super().__init__(str(detail))
        self.review = review
        self.status, self.code, self.errors, self.headers = status, code, list(errors), headers

    def response(self) -> JsonResponse:
        document = ProblemDocument(
            type="about:blank",
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            code=self.code,
            detail=str(self),
            errors=[FieldFault(field=field, detail=detail) for field, detail in self.errors],
            review=self.review,
        )
        return JsonResponse(
            document.model_dump(exclude_defaults=True),
            status=self.status,
            content_type=MEDIA_TYPE,
            headers=self.headers,
            json_dumps_params={"ensure_ascii": False},
        )


def invalid(errors: Iterable[tuple[str | None, str]]) -> ApiProblem:
    listed = list(errors)[:_MOST_ERRORS]
    detail = " ".join(f"{field}: {why}" if field else why for field, why in listed)
    return ApiProblem(422, "invalid", detail, errors=listed)


def problem_of(error: Exception) -> ApiProblem:
    match error:
        case ApiProblem():
            return error
        case ninja_errors.HttpError(__cause__=ApiProblem() as cause):
            return cause
        case ninja_errors.ValidationError():
            return invalid(map(_fault, error.errors))
        case exceptions.ValidationError():
            return invalid(
                (None if field == exceptions.NON_FIELD_ERRORS else field, message)
                for field, found in error.update_error_dict({}).items()
                for message in exceptions.ValidationError(found).messages
            )
        case Refusal(__cause__=OperationalError()):
            return ApiProblem(503, "busy", str(error), headers=_RETRY_SOON)
        case Refusal():
            return ApiProblem(409, "refused", str(error))
        case Http404():
            return ApiProblem(404, "not-found", str(error) or _("There is no such record."))
        case exceptions.PermissionDenied():
            return ApiProblem(403, "forbidden", str(error) or _("This token may not do that."))
        case exceptions.RequestDataTooBig():
            return ApiProblem(413, "too-large", _("The request is too large."))
        case StorageOutage():
            _logger.error("%s", error)
            return ApiProblem(503, "busy", error.advice, headers=_RETRY_SOON)
        case OperationalError() | InterfaceError():
            _logger.error("The database failed a call to the API", exc_info=error)
            detail = _("The database is busy or not available. Try again later.")
            return ApiProblem(503, "busy", detail, headers=_RETRY_SOON)
    if isinstance(error, _UNREADABLE):
        return ApiProblem(400, "malformed", _("The request cannot be read."))
    _logger.error("A call to the API failed", exc_info=error)
    return ApiProblem(500, "error", _("An unexpected error occurred. The log has details."))


def _fault(error: dict[str, Any]) -> tuple[str | None, str]:
    source, *place = error["loc"]
    # A body's fields come under the name of the view's argument, which the caller never sees.
    field = ".".join(map(str, place[1:] if source == "body" else place))
    words = _FAULTS.get(error["type"]) if field or error["type"] != "missing" else _NOT_OBJECT
    return field or None, str(words) % error.get("ctx", {}) if words else error["msg"]
