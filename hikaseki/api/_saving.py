"""What a write shares with a page that saves: the choices, the limit and the review."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model
from django.http import Http404
from django.utils.translation import gettext as _
from ninja import Schema
from pydantic import AfterValidator, Field, create_model

from hikaseki.api._finding import one_of
from hikaseki.api._idempotency import _canonical
from hikaseki.api._problems import ApiProblem, EffectOut, ReviewOut, invalid, problem_of
from hikaseki.api._routing import ApiRequest
from hikaseki.api._values import Payload
from hikaseki.core._effects import on_trial
from hikaseki.core._scoping import may_change
from hikaseki.core._within_limit import beyond_limit, check_open_change
from hikaseki.core.errors import Refusal
from hikaseki.core.locks import Lock, lock

_Record = TypeVar("_Record", bound=Model)
_Keys = Mapping[str, tuple[type[Model], str, str]]

# Without the spaces around it, as a form takes it.
Text = Annotated[str, AfterValidator(str.strip)]
Count = Annotated[int, Field(ge=0, lt=2**31)]


class Confirmation(Schema):
    confirm: str = Field(
        default="",
        pattern="^[0-9a-f]*$",
        description="From the `review` of a 409 `needs-review`, to save all the same.",
    )


def changes_to(payload: type[Payload]) -> Any:
    """The same fields, of which any may be left out."""
    fields: Any = {
        name: (field.rebuild_annotation(), Field(default_factory=lambda: None))
        for name, field in payload.model_fields.items()
    }
    name = payload.__name__.removesuffix("In") + "Changes"
    return create_model(name, __base__=Payload, __doc__="What is left out stays.", **fields)


@contextmanager
def saving(
    request: ApiRequest, confirmation: Confirmation, fields: Mapping[str, str] | None = None
) -> Iterator[None]:
    """Keeps what is written inside, unless it changes what was billed or told and that has not
    been confirmed. `fields` is as for `naming`.
    """
    # Before anything is read, so that of two calls at once the second sees the first's work.
    lock(Lock.CONTRACTS)
    with on_trial() as trial:
        with naming(fields or {}):
            yield
        check_open_change(request.user)
        found = trial.look()
        values = _canonical(request.body) if request.content_type == "application/json" else ""
        seal = found.seal(request.user.pk, request.method, request.path, values)
        trial.is_kept = not found or confirmation.confirm == seal
    if not trial.is_kept:
        detail = _("Nothing was saved, since this changes what was billed or told. Review it.")
        if confirmation.confirm:
            detail = _("Nothing was saved. The values or the effect are not those reviewed.")
        review = ReviewOut(effect=EffectOut.of(trial.settle_for_review(found)), confirm=seal)
        raise ApiProblem(409, "needs-review", detail, review=review)


@contextmanager
def naming(fields: Mapping[str, str]) -> Iterator[None]:
    """Reports faults under the JSON's names. That of "__all__" is for a constraint's."""
    try:
        yield
    except ValidationError as error:
        if not hasattr(error, "error_dict"):
            raise Refusal(" ".join(error.messages)) from error
        faults = problem_of(error).errors
        raise invalid((fields.get(name or "__all__", name), why) for name, why in faults) from error


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """For a step whose refusal can only be this field's fault."""
    try:
        yield
    except Refusal as refusal:
        raise invalid([(field, str(refusal))]) from refusal


def fill(request: ApiRequest, record: _Record, body: Payload, keys: _Keys | None = None) -> _Record:
    """Gives the record the values that were sent, but for nested ones.

    `keys` has, by JSON name, the model that a business number names, its field, and the record's.
    """
    values = {name: value for name, value in body if name in body.model_fields_set}
    unknown = []
    for name, value in values.items():
        if keys and name in keys:
            model, key, attribute = keys[name]
            try:
                rows = model._default_manager.all()
                setattr(record, attribute, value and one_of(request, rows, **{key: value}))
            except Http404 as error:
                unknown.append((name, str(error)))
        elif not isinstance(value, Payload):
            setattr(record, name, value)
    if unknown:
        raise invalid(unknown)
    return record


def own(request: ApiRequest, record: _Record) -> _Record:
    """A record that the token sees may be another retailer's too."""
    if not may_change(request.user, record):
        raise PermissionDenied(beyond_limit(type(record)))
    return record
