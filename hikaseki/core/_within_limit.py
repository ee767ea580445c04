"""Checks of what a limited user writes, whichever page, file or operation wrote it."""

import re
from collections.abc import Callable
from typing import Any

from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.db import models
from django.utils.translation import gettext as _

from hikaseki.core._journal import _signed_in_user, written_change
from hikaseki.core._scoping import changeable, current_scope, may_change, may_see, scope_of
from hikaseki.core.errors import Refusal

_WRITE = re.compile(r'(?:INSERT INTO|UPDATE|DELETE FROM) "(\w+)"')
# Nothing in these is worked out from other rows.
_WRITTEN_BY_ANY_PAGE = {"django_session", "core_job"}


def beyond_limit(model: type[models.Model]) -> str:
    """Names no record, since the user may not know of it."""
    message = _("This concerns a retailer or holder that you were not given (%(records)s).")
    return message % {"records": model._meta.verbose_name_plural}


def is_hidden_from_author(record: models.Model) -> bool:
    """Whether a refusal must not name this stored record to whoever is making the change."""
    user = _signed_in_user()
    if not (scope_of(user) and (stored := type(record)._base_manager.filter(pk=record.pk).first())):
        return False
    return not may_see(user, stored)


def require_changeable(user: Any, record: models.Model) -> None:
    if not may_change(user, record):
        raise Refusal(beyond_limit(type(record)))


def check_open_change(user: Any) -> None:
    """Refuses a change that has left a version of a record which is not the user's to change."""
    if not (scope_of(user) and (change := written_change())):
        return
    for model in apps.get_models():
        if history := getattr(model, "history", None):
            versions = history.filter(change=change).order_by().values("id")
            written = model._base_manager.filter(pk__in=versions)
            if (count := written.count()) and changeable(written, user).count() < count:
                raise Refusal(beyond_limit(model))


def refuse_narrowed_writes(execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
    """For `execute_wrapper`. A write that was decided on some retailers' rows could be wrong."""
    write = _WRITE.match(sql) if current_scope() else None
    if write and write[1] not in _WRITTEN_BY_ANY_PAGE:
        raise PermissionDenied(f"{write[1]} was written to within seeing_as().")
    return execute(sql, *rest)
