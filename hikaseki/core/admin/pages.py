"""Admin pages that are neither a list nor a record: reports, and forms that run an operation."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from hikaseki.core.errors import Refusal

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


def admin_page(
    request: HttpRequest,
    template: str,
    *,
    title: "StrOrPromise",
    context: Mapping[str, Any] | None = None,
) -> HttpResponse:
    """Renders a template that extends `core/page.html` inside the admin's frame."""
    return render(
        request, template, {**admin.site.each_context(request), "title": title, **(context or {})}
    )


def operation_page(
    request: HttpRequest,
    *,
    title: "StrOrPromise",
    submit_label: "StrOrPromise",
    perform: Callable[[dict[str, Any]], HttpResponse],
    back_url: str,
    form_class: Callable[..., forms.BaseForm] = forms.Form,
    initial: dict[str, Any] | None = None,
    introduction: "StrOrPromise" = "",
    template: str = "core/operation.html",
    context: Mapping[str, Any] | None = None,
) -> HttpResponse:
    """Asks on GET and performs on POST. A refusal comes back as the form's error."""
    if request.method == "POST":
        form = form_class(request.POST, request.FILES, initial=initial)
        if form.is_valid():
            try:
                return perform(form.cleaned_data)
            except Refusal as refusal:
                form.add_error(None, str(refusal))
            except ValidationError as error:
                form.add_error(None, ValidationError(error.messages))
    else:
        form = form_class(initial=initial)
    page = {
        "form": form,
        "submit_label": submit_label,
        "back_url": back_url,
        "introduction": introduction,
    }
    return admin_page(request, template, title=title, context={**page, **(context or {})})
