"""Admin pages that are neither a list nor a record: reports, and forms that run an operation."""

import logging
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, cast

from django import forms
from django.contrib import admin, messages
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import URLPattern, path

from hikaseki.core._scoping import scope_of, seeing_as, visible
from hikaseki.core._storage import StorageOutage
from hikaseki.core._typing import Translatable
from hikaseki.core.admin._review import COUNT, HeldBack, save_if_reviewed
from hikaseki.core.errors import Refusal

_logger = logging.getLogger(__name__)

_View = Callable[..., HttpResponse]
_page_urls: list[URLPattern] = []
# Unfold's site asks this for further addresses.
admin.site.extra_urls = lambda: _page_urls  # type: ignore[attr-defined]


def staff_page(route: str, *, name: str, permission: str | None) -> Callable[[_View], _View]:
    """Serves a view as `admin:<name>`, to staff who have the permission (None: to all staff)."""

    def register(view: _View) -> _View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            if permission:
                require(request, permission)
            return view(request, **arguments)

        _page_urls.append(path(route, admin.site.admin_view(guarded), name=name))
        return guarded

    return register


def require(request: HttpRequest, permission: str) -> None:
    if not request.user.has_perm(permission):
        raise PermissionDenied


def _require_unlimited(request: HttpRequest) -> None:
    """For a step that takes in every retailer, although its permission has other uses too."""
    if scope_of(request.user):
        raise PermissionDenied


def _limit_choices(form: forms.BaseForm, user: Any) -> None:
    """Has the form offer and accept only records that the user may see, or that it came with."""
    for name, field in form.fields.items() if scope_of(user) else ():
        if isinstance(field, forms.ModelChoiceField) and field.queryset is not None:
            rows = field.queryset.model._base_manager
            allowed = visible(rows.all(), user)
            stored = getattr(form, "instance", None)
            if present := stored and stored.pk and getattr(stored, f"{name}_id", None):
                allowed |= rows.filter(pk=present)
            field.queryset = field.queryset.filter(pk__in=allowed.values("pk"))


def staff_user(request: HttpRequest) -> User:
    """Whoever is signed in. The admin serves nobody else."""
    return cast(User, request.user)


def add_problems(form: forms.BaseForm, refusal: Refusal | ValidationError) -> None:
    """Shows each problem beside its field, or above the form if it has no such field."""
    if not isinstance(refusal, ValidationError):
        form.add_error(None, str(refusal))
    elif hasattr(refusal, "error_dict"):
        for field, problems in refusal.message_dict.items():
            form.add_error(field if field in form.fields else None, ValidationError(problems))
    else:
        form.add_error(None, refusal)


def admin_page(
    request: HttpRequest,
    template: str,
    *,
    title: Translatable,
    context: Mapping[str, Any] | None = None,
) -> HttpResponse:
    """Renders a template that extends `core/page.html` inside the admin's frame."""
    return render(
        request, template, {**admin.site.each_context(request), "title": title, **(context or {})}
    )


def operation_page(
    request: HttpRequest,
    *,
    title: Translatable,
    submit_label: Translatable,
    perform: Callable[[dict[str, Any]], Any],
    back_url: str,
    form_class: Callable[..., forms.BaseForm] = forms.Form,
    initial: dict[str, Any] | None = None,
    introduction: Translatable = "",
    template: str = "core/operation.html",
    context: Mapping[str, Any] | None = None,
    done: Translatable = "",
    done_url: str = "",
    preview: Callable[[dict[str, Any]], Any] | None = None,
    preview_label: Translatable = "",
    is_edit: bool = True,
) -> HttpResponse:
    """Asks on GET and performs on POST. A refusal comes back as the form's error.

    `perform` gives the response, unless `done` is what to say at `done_url`, by default `back_url`.
    `preview` gives a `StepReview`, to be seen before the button that performs. With a
    `preview_label` it is optional instead, and gives a response such as a PDF.

    What would change anything billed or told is rolled back and shown first. So `perform` runs in
    one transaction, unless the page has a `preview_label` or, as a download, clears `is_edit`.
    """
    # An operation checks against every retailer's rows, and a preview may try it out.
    perform, preview = seeing_as(None)(perform), preview and seeing_as(None)(preview)
    review: Any = None
    held = None
    if request.method == "POST":
        form = form_class(request.POST, request.FILES, initial=initial)
        _limit_choices(form, request.user)
        if form.is_valid():
            values = form.cleaned_data
            try:
                if preview and preview_label and "preview" in request.POST:
                    return preview(values)
                if preview_label or not is_edit:
                    result = perform(values)
                else:
                    result = save_if_reviewed(
                        request,
                        lambda: perform(dict(values)),
                        has_preview=bool(preview),
                        remarks=["reason"],
                    )
                if not isinstance(result, HeldBack):
                    if done and COUNT not in request.POST:
                        messages.success(request, done)
                        return redirect(done_url or back_url)
                    return result
                review, held = preview(values) if preview else None, result
            except (Refusal, ValidationError) as refusal:
                add_problems(form, refusal)
            except StorageOutage as outage:
                _logger.error("%s", outage)
                form.add_error(None, outage.advice)
    else:
        form = form_class(initial=initial)
        _limit_choices(form, request.user)
    page = {
        "form": form,
        "submit_label": submit_label,
        "back_url": back_url,
        "introduction": introduction,
        "has_preview": bool(preview),
        "preview_label": preview_label,
        "preview": review,
        "held": held,
        "effect": held and held.effect,
    }
    return admin_page(request, template, title=title, context={**page, **(context or {})})


def record_page(
    request: HttpRequest, record: Model, template: str, context: Mapping[str, Any]
) -> HttpResponse:
    """A page about one record, with its list in the breadcrumbs."""
    place = {"opts": record._meta, "object": record}
    return admin_page(request, template, title=str(record), context={**place, **context})
