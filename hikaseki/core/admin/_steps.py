"""Buttons on a record's page, each opening a form that runs one operation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from hikaseki.core._scoping import may_change
from hikaseki.core._typing import Translatable
from hikaseki.core.admin.base import BaseAdmin
from hikaseki.core.admin.columns import admin_url
from hikaseki.core.admin.pages import operation_page

Facts = Sequence[tuple[Any, Any]]
_View = Callable[..., HttpResponse]


@dataclass(frozen=True)
class StepReview:
    """What a step would do. A subclass may add to the facts with a template of its own."""

    facts: Facts
    details_template: ClassVar[str] = ""


class StepsAdmin(BaseAdmin):
    """Offers only the steps that the user may take and the record is ready for."""

    def get_actions_detail(self, request: HttpRequest, object_id: Any) -> list[Any]:
        record = self.get_object(request, object_id)
        return [
            button
            for button in super().get_actions_detail(request, object_id)
            if not hasattr(button.method, "is_offered")
            or (record and button.method.is_offered(request.user, record))
        ]


def step(
    title: Translatable,
    *,
    permission: str | Callable[[Any], str],
    when: Callable[[Any], Any] = bool,
) -> Callable[[_View], _View]:
    """Makes a method of the request and the record into one of `actions_detail`."""

    def needed(record: Any) -> str:
        return permission if isinstance(permission, str) else permission(record)

    def may_take(user: Any, record: Any) -> bool:
        name = needed(record)
        return user.has_perm(name) and (".view_" in name or may_change(user, record))

    def decorate(view: _View) -> _View:
        @wraps(view)
        def guarded(model_admin: Any, request: HttpRequest, object_id: str) -> HttpResponse:
            record = model_admin.readable_object(request, object_id)
            if not may_take(request.user, record):
                raise PermissionDenied
            request.step_title = title  # type: ignore[attr-defined]
            return view(model_admin, request, record)

        button = action(description=title, url_path=view.__name__.replace("_", "-"))(guarded)
        button.is_offered = lambda user, record: may_take(user, record) and when(record)
        return button

    return decorate


def step_page(
    request: HttpRequest,
    record: models.Model,
    *,
    title: Translatable = "",
    form_class: Callable[..., forms.BaseForm] = forms.Form,
    perform: Callable[[dict[str, Any]], Any],
    preview: Callable[[dict[str, Any]], StepReview] | None = None,
    introduction: Translatable = "",
    facts: Facts = (),
    initial: dict[str, Any] | None = None,
    back_url: str = "",
    submit_label: Translatable = "",
) -> HttpResponse:
    """A step's page, titled as its button. `perform` may return the next record, or a response."""
    back_url = back_url or admin_url(record)

    def finish(values: dict[str, Any]) -> HttpResponse:
        result = perform(values)
        if isinstance(result, HttpResponse):
            return result
        messages.success(request, _("It has been recorded."))
        return HttpResponseRedirect(
            admin_url(result) if isinstance(result, models.Model) else back_url
        )

    def review(values: dict[str, Any]) -> StepReview | None:
        # The trial that went before may have changed the record in memory.
        if record.pk:
            record.refresh_from_db()
        return preview(values) if preview else None

    return operation_page(
        request,
        title=title or getattr(request, "step_title", ""),
        introduction=introduction,
        form_class=form_class,
        initial=initial,
        preview=review if preview else None,
        perform=finish,
        submit_label=submit_label or _("Record it"),
        back_url=back_url,
        template="core/step.html",
        context={"facts": facts, "opts": record._meta, "object": record if record.pk else None},
    )
