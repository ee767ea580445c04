"""List columns and links that look the same on every screen."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from django.contrib import admin
from django.db import models
from django.urls import reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.safestring import SafeString

from hikaseki.core import formats
from hikaseki.core._typing import Translatable


def number_column(
    field: str, description: Translatable, render: Callable[[Any], str] = formats.number
) -> Callable[..., str]:
    """A right-aligned, sortable column. Put the unit in the description."""

    @admin.display(description=description, ordering=field)
    def column(*arguments: Any) -> str:
        # The row comes last, both as a method of the admin and directly in `list_display`.
        value = attrgetter(field)(arguments[-1])
        return format_html('<span class="num">{}</span>', "" if value is None else render(value))

    return column


def admin_url(row: models.Model) -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


def admin_link(row: models.Model, text: object = None) -> SafeString:
    return link(admin_url(row), text or row)


def link_column(path: str, description: Translatable, text: str = "") -> Callable[..., str]:
    """A link to a related record, such as "contract.customer", showing one of its fields.

    Name the relation in `list_select_related`.
    """

    @admin.display(description=description)
    def column(*arguments: Any) -> str:
        related = attrgetter(path)(arguments[-1])
        return admin_link(related, getattr(related, text) if text else None) if related else "-"

    return column


def list_url(model: type[models.Model], **filters: object) -> str:
    return _model_url(model, "changelist", filters)


def add_url(model: type[models.Model], **initial: object) -> str:
    return _model_url(model, "add", initial)


def _model_url(model: type[models.Model], view: str, query: dict[str, Any]) -> str:
    url = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}")
    return f"{url}?{urlencode(query)}" if query else url


def link(url: str, text: object) -> SafeString:
    return format_html('<a class="link" href="{}">{}</a>', url, text)


def badge(text: object, tone: str = "info") -> SafeString:
    """A coloured label. The tone is info, success, warning, danger or quiet."""
    return format_html('<span class="badge badge-{}">{}</span>', tone, text)
