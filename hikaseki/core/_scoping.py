"""Keeps retailers apart: which rows a limited user may see and change.

Each app's `_scope.py` declares how its models belong to a retailer or a holder. A model that is
not declared shows a limited user nothing.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar

from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.db import models
from django.db.models import Exists, F, OuterRef, Q

_Rows = TypeVar("_Rows", bound=models.QuerySet[Any])


@dataclass(frozen=True)
class Scope:
    """The ids of the retailers and holders that a limited user was given."""

    retailers: frozenset[int]
    holders: frozenset[int]
    # A query of the limits that give no more than this one.
    narrower_limits: Any = field(compare=False, repr=False)

    @property
    def key(self) -> str:
        """Tells apart what is kept for one scope from what is kept for another."""
        return "r{}h{}".format(
            *("-".join(map(str, sorted(ids))) for ids in (self.retailers, self.holders))
        )


Condition = Callable[[Scope], Q]


def every_row(scope: Scope) -> Q:
    return Q()


def no_row(scope: Scope) -> Q:
    return Q(pk__in=())


@dataclass(frozen=True)
class Belonging:
    """Which of a model's rows are a scope's."""

    seen: Condition
    # What else a row must meet to be changed, since another retailer may depend on it.
    changed: Condition = every_row
    # What queries read within `seeing_as`, if that is more than is seen. A retailer's figures are
    # worked out from stock and from the system's own tables, so only `visible` hides those.
    read: Condition | None = None
    # Whether a scope has any use for a permission on the model, by its codename.
    permits: Callable[[Scope, str], bool] = lambda scope, codename: True


def of_retailer(path: str) -> Belonging:
    """Rows whose foreign keys lead to a retailer, as `contract__plan__retailer` does."""
    return Belonging(lambda scope: Q(**{f"{path}__in": scope.retailers}))


def except_for(belonging: Belonging, *codenames: str) -> Belonging:
    """The same rows, without the permissions for steps that take in every retailer's at once."""
    return replace(
        belonging,
        permits=lambda scope, name: name not in codenames and belonging.permits(scope, name),
    )


def of_holder(path: str, *, retailer: str = "") -> Belonging:
    """A holder's rows. Those that name a contract also need the path to its `retailer`."""

    read = of_retailer(retailer).seen if retailer else every_row
    return Belonging(
        lambda scope: Q(**{f"{path}__in": scope.holders}) & read(scope),
        read=read,
        permits=lambda scope, codename: bool(scope.holders),
    )


def with_record(key: str, label: str) -> Belonging:
    """Rows that go with the record that their `key` names, such as a customer or a site."""

    def leads_to(condition: Q) -> Q:
        records = apps.get_model(label)._base_manager
        return Q(Exists(records.filter(condition, pk=OuterRef(key)))) if condition else Q()

    return Belonging(
        lambda scope: leads_to(_declared[label].seen(scope)),
        lambda scope: leads_to(_declared[label].changed(scope)),
    )


def made_within(scope: Scope, *, user: str, moment: str) -> Q:
    """What was made by someone who, at that moment, could see no more than this scope does."""
    limit = f"{user}__staff_limit"
    return Q(**{f"{limit}__in": scope.narrower_limits, f"{moment}__gte": F(f"{limit}__since")})


def of_author(user: str, moment: str) -> Belonging:
    """Records of work, such as an upload, which may hold whatever their author could see."""
    return Belonging(lambda scope: made_within(scope, user=user, moment=moment))


def shared(*also_permitted: str) -> Belonging:
    """Rows that every retailer reads and only unlimited users change."""
    return Belonging(
        every_row,
        no_row,
        permits=lambda scope, codename: codename.startswith("view_") or codename in also_permitted,
    )


def unlimited_only(*permitted: str) -> Belonging:
    """Rows that span the retailers, or that no screen lists."""
    return Belonging(
        no_row,
        read=every_row,
        permits=lambda scope, codename: codename in permitted,
    )


SHARED = shared()
UNLIMITED_ONLY = unlimited_only()
# The same, for rows that no retailer's figures rest on, so that not even a count has them.
HIDDEN = replace(UNLIMITED_ONLY, read=None)

_declared: dict[str, Belonging] = {}
_current: ContextVar[Scope | None] = ContextVar("scope", default=None)


def declare(belongings: Mapping[str, Belonging]) -> None:
    """Takes models by their labels, as `billing.Charge`."""
    _declared.update(belongings)


def belonging_of(model: type[models.Model]) -> Belonging:
    return _declared.get(model._meta.label, UNLIMITED_ONLY)


def scope_of(user: Any) -> Scope | None:
    """None for an unlimited user, and for a command, which has no user.

    A scope stands for its user, here and in the functions below.
    """
    if isinstance(user, Scope):
        return user
    limit = getattr(user, "staff_limit", None)
    return limit.scope if limit else None


def visible(rows: _Rows, user: Any) -> _Rows:
    """Those of the rows that the user may see."""
    scope = scope_of(user)
    return rows.filter(belonging_of(rows.model).seen(scope)) if scope else rows


def changeable(rows: _Rows, user: Any) -> _Rows:
    """Those of the rows that are the user's to change, if a role allows it."""
    scope = scope_of(user)
    return visible(rows, user).filter(belonging_of(rows.model).changed(scope)) if scope else rows


def may_see(user: Any, record: models.Model) -> bool:
    return not scope_of(user) or visible(_stored(record), user).exists()


def may_change(user: Any, record: models.Model) -> bool:
    return not scope_of(user) or changeable(_stored(record), user).exists()


def _stored(record: models.Model) -> models.QuerySet[Any]:
    return type(record)._base_manager.filter(pk=record.pk)


@contextmanager
def seeing_as(user: Any) -> Iterator[None]:
    """Makes every query read as if the user's retailers were the only ones. None lifts that.

    It is for reports. An operation must run outside it, or its checks would miss other retailers'
    rows. Following a foreign key, `_base_manager` and SQL are never narrowed.
    """
    token = _current.set(scope_of(user))
    try:
        yield
    finally:
        _current.reset(token)


def current_scope() -> Scope | None:
    return _current.get()


def narrow_managers() -> None:
    """Makes `seeing_as` hold for every manager, so that no model or relation has to ask for it."""
    whole = models.Manager.get_queryset

    def get_queryset(manager: Any) -> Any:
        rows, scope = whole(manager), _current.get()
        if scope and manager.name != "_base_manager":
            belonging = belonging_of(manager.model)
            return rows.filter((belonging.read or belonging.seen)(scope))
        return rows

    models.Manager.get_queryset = get_queryset  # type: ignore[method-assign,assignment]


class LimitBackend:
    """Takes from a limited user the permissions whose use would reach other retailers."""

    def authenticate(self, request: Any, **credentials: Any) -> None:
        return None

    def has_perm(self, user: Any, permission: str, obj: Any = None) -> bool:
        if scope := scope_of(user):
            model = _models_by_permission().get(permission)
            if not (model and belonging_of(model).permits(scope, permission.partition(".")[2])):
                raise PermissionDenied
        # Granting is left to the next backend.
        return False


@cache
def _models_by_permission() -> dict[str, type[models.Model]]:
    return {
        f"{model._meta.app_label}.{codename}": model
        for model in apps.get_models()
        for codename in (
            *(f"{verb}_{model._meta.model_name}" for verb in model._meta.default_permissions),
            *dict(model._meta.permissions),
        )
    }
