"""A step taken on the rows ticked in a list: a review, then the operation for each row in turn."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse
from django.utils.translation import gettext as _

from hikaseki.core._scoping import may_change
from hikaseki.core._typing import Translatable
from hikaseki.core._within_limit import beyond_limit
from hikaseki.core.admin.pages import admin_page
from hikaseki.core.errors import Refusal

MOST_ROWS = 200
# Rows not begun by then are reported, so that no other writer waits long for these.
_SECONDS = 10


@dataclass
class _BulkRow:
    record: Any
    facts: Sequence[tuple[Any, Any]] = ()
    form: forms.BaseForm | None = None
    refusal: str = ""


def bulk_page(
    request: HttpRequest,
    selected: QuerySet[Any],
    *,
    title: Translatable,
    perform: Callable[[Any, dict[str, Any]], Any],
    check: Callable[[Any], Translatable] = lambda record: "",
    facts: Callable[[Any], Sequence[tuple[Any, Any]]] = lambda record: (),
    form_class: type[forms.Form] = forms.Form,
    row_form_class: type[forms.Form] = forms.Form,
    row_initial: Callable[[Any], dict[str, Any]] = lambda record: {},
    introduction: Translatable = "",
    done: Translatable = "",
) -> HttpResponse:
    """The response of an admin action. `check` says why a record is not ready for the step.

    `form_class` asks once, and `row_form_class` for each row; `perform` gets the values of both.
    Each row has its own savepoint, so a refused one stops no other.
    """
    query = request.POST.get("list_query", request.GET.urlencode())
    back_url = f"{request.path}?{query}" if query else request.path
    rows = [_BulkRow(record) for record in selected[: MOST_ROWS + 1]]
    if len(rows) > MOST_ROWS:
        messages.error(request, _("Select at most %(most)s rows at a time.") % {"most": MOST_ROWS})
        return HttpResponseRedirect(back_url)

    # Only the list's own button sends "index".
    is_confirmed = "index" not in request.POST
    blank = form_class()
    defaults = {field.name: field.initial for field in blank}
    form = form_class(defaults | request.POST.dict()) if is_confirmed else blank
    for row in rows:
        is_own = may_change(request.user, row.record)
        row.refusal = str(check(row.record)) if is_own else beyond_limit(selected.model)
        if not row.refusal:
            row.form = row_form_class(
                request.POST if is_confirmed else None,
                prefix=f"row{row.record.pk}",
                initial=row_initial(row.record),
            )
    context = {"opts": selected.model._meta, "back_url": back_url}
    if form.is_valid():
        _perform_each(rows, perform, form.cleaned_data)
        refused = [row for row in rows if row.refusal]
        if count := len(rows) - len(refused):
            messages.success(request, (done or _("Rows done: %(count)s")) % {"count": count})
        if not refused:
            return HttpResponseRedirect(back_url)
        context["refused"] = refused
        # Drawn late: if the work is held back for review, its message must not have been shown.
        frame = {**admin.site.each_context(request), "title": title}
        return TemplateResponse(request, "core/bulk_result.html", frame | context)

    for row in rows:
        try:
            row.facts = () if row.refusal else facts(row.record)
        except (Refusal, ValidationError) as refusal:
            row.refusal = _in_words(refusal)
    context |= {
        "form": form,
        "ready": [row for row in rows if not row.refusal],
        "refused": [row for row in rows if row.refusal],
        "introduction": introduction,
        "list_query": query,
    }
    return admin_page(request, "core/bulk.html", title=title, context=context)


def _perform_each(
    rows: list[_BulkRow], perform: Callable[[Any, dict[str, Any]], Any], values: dict[str, Any]
) -> None:
    deadline = time.monotonic() + _SECONDS
    for row in rows:
        if row.form is None:
            continue
        if not row.form.is_valid():
            row.refusal = " ".join(f"{f.label}: {error}" for f in row.form for error in f.errors)
        elif time.monotonic() > deadline:
            row.refusal = _("There was no time left for this row. Select it again.")
        else:
            try:
                with transaction.atomic():
                    perform(row.record, values | row.form.cleaned_data)
            except (Refusal, ValidationError) as refusal:
                row.refusal = _in_words(refusal)


def _in_words(refusal: Refusal | ValidationError) -> str:
    return " ".join(refusal.messages) if isinstance(refusal, ValidationError) else str(refusal)


def wrong_status(record: Any) -> str:
    """Why a step is not offered for a record with a `status`."""
    return _("Not possible while its status is “%(status)s”.") % {
        "status": record.get_status_display()
    }
