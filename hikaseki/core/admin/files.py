"""A list's import and export buttons."""

import html
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import label_for_field, lookup_field
from django.core.exceptions import ObjectDoesNotExist, PermissionDenied
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import translation
from django.utils.html import strip_tags
from django.utils.safestring import SafeData
from django.utils.translation import gettext as _

from hikaseki.core import kinds
from hikaseki.core.admin.downloads import dated, table_response
from hikaseki.core.errors import Refusal
from hikaseki.core.exports import CHUNK_ROWS, in_japanese
from hikaseki.core.tables.writing import FileFormat

EXPORT_PARAMETER = "_export"
_FIGURE = re.compile(r'<span class="num">(-?[0-9][0-9,]*(?:\.[0-9]+)?)</span>')
_LONGEST_FIGURE = 20


class FilesMixin(admin.ModelAdmin):
    """Exports the filtered rows as `export_kind`, or else with the columns that the list shows."""

    import_kinds: Sequence[str] = ()
    export_kind = ""

    def has_export_permission(self, request: HttpRequest) -> bool:
        return self.has_view_or_change_permission(request) and (
            not self.export_kind or kinds.export_kind(self.export_kind).is_allowed(request.user)
        )

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if EXPORT_PARAMETER in request.GET:
            return self._export(request)
        response = super().changelist_view(request, extra_context)
        context = getattr(response, "context_data", None)
        if context and "cl" in context:
            context["actions_list"] = [
                *context.get("actions_list", ()),
                *self.list_buttons(request),
            ]
        return response

    def list_buttons(self, request: HttpRequest) -> Iterator[dict[str, Any]]:
        for kind in self.import_kinds:
            resource = kinds.import_kinds().get(kind)
            if resource and resource.is_allowed(request.user):
                title = _("Import %(kind)s") % {"kind": resource.title}
                path = reverse("admin:core_dataimport_upload", args=[kind])
                yield {"title": title, "icon": "upload", "path": path}
        if self.has_export_permission(request):
            query = request.GET.copy()
            items = []
            for file_format, title in (
                (FileFormat.XLSX, _("Excel workbook (xlsx)")),
                (FileFormat.CSV, _("CSV (UTF-8)")),
                (FileFormat.CP932, _("CSV (Shift_JIS)")),
            ):
                query[EXPORT_PARAMETER] = file_format
                items.append({"title": title, "path": f"?{query.urlencode()}"})
            yield {"title": _("Export these rows"), "icon": "download", "items": items}

    def _export(self, request: HttpRequest) -> HttpResponse:
        if not self.has_export_permission(request):
            raise PermissionDenied
        query = request.GET.copy()
        file_format = query.pop(EXPORT_PARAMETER)[-1]
        if file_format not in list(FileFormat):
            raise Http404
        request.GET = query  # type: ignore[assignment]
        try:
            queryset = self.get_changelist_instance(request).get_queryset(request)
            name = dated(self.opts.verbose_name_plural)
            return table_response(name, *self._table(request, queryset), file_format)
        except IncorrectLookupParameters:
            return redirect(request.path)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(f"{request.path}?{query.urlencode()}")

    def _table(
        self, request: HttpRequest, queryset: models.QuerySet[Any]
    ) -> tuple[Sequence[str], Iterator[Sequence[Any]]]:
        if self.export_kind:
            export = kinds.export_kind(self.export_kind)()
            return export.headers, in_japanese(lambda: export.rows_of(queryset))
        names: list[Any] = list(self.get_list_display(request))
        with translation.override("ja"):
            headers = [str(label_for_field(name, self.model, self)) for name in names]
        return headers, in_japanese(
            lambda: ([self._cell(n, row) for n in names] for row in queryset.iterator(CHUNK_ROWS))
        )

    def _cell(self, name: Any, row: models.Model) -> Any:
        try:
            field, _attribute, value = lookup_field(name, row, self)
        except ObjectDoesNotExist:
            return None
        if field is not None and getattr(field, "flatchoices", None):
            value = dict(field.flatchoices).get(value, value)
        return _plain_value(value)


def _plain_value(value: Any) -> Any:
    """What a list's cell says, without its markup."""
    if isinstance(value, bool):
        return "あり" if value else "なし"
    if isinstance(value, tuple | list):
        # Unfold's labels and two-line cells.
        return " ".join(str(_plain_value(part)) for part in value if part)
    if isinstance(value, SafeData):
        figure = _FIGURE.fullmatch(str(value))
        if figure and len(figure[1]) < _LONGEST_FIGURE:
            return Decimal(figure[1].replace(",", ""))
        return html.unescape(strip_tags(str(value).replace("<br>", " "))).strip()
    if value is None or value == "-":
        return None
    return value if isinstance(value, int | Decimal) or hasattr(value, "isoformat") else str(value)
