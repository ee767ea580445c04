"""List columns and links that look the same on every screen."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from django.contrib import admin
from django.db import models
from django.urls import reverse
from django.utils.html import format_html
from django.utils.safestring import SafeString

from hikaseki.core import formats

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise


def number_column(
    field: str, description: "StrOrPromise", render: Callable[[Any], str] = formats.number
) -> Callable[..., str]:
    """A right-aligned, sortable column. Put the unit in the description."""

    @admin.display(description=description, ordering=field)
    def column(model_admin: Any, row: models.Model) -> str:
        value = getattr(row, field)
        return "-" if value is None else format_html('<span class="num">{}</span>', render(value))

    return column


def admin_url(row: models.Model) -> str:
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])


def admin_link(row: models.Model, text: object = None) -> SafeString:
    return format_html('<a class="link" href="{}">{}</a>', admin_url(row), text or row)
