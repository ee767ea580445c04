"""Upload, preview, confirm; and the record of every import."""

import io
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.core import kinds, tasks
from hikaseki.core._scoping import scope_of
from hikaseki.core.admin._import_mapping import MappingForm, remembered_choices
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import badge, list_url, number_column
from hikaseki.core.admin.pages import admin_page, operation_page
from hikaseki.core.imports._encrypted_files import open_kept
from hikaseki.core.imports._mappings import forget
from hikaseki.core.imports._source import FileSource
from hikaseki.core.imports.operations import _choose_mapping, keep_file
from hikaseki.core.imports.report import Effect
from hikaseki.core.imports.resources import ImportResource
from hikaseki.core.imports.templates import template_of
from hikaseki.core.models import DataImport

_TONES = {
    DataImport.Status.IMPORTED: "success",
    DataImport.Status.REFUSED: "danger",
    DataImport.Status.PREVIEWED: "warning",
}


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("File"),
        help_text=_("Excel (xlsx, xls) or CSV, in any usual Japanese encoding."),
    )

    def __init__(self, *args: Any, asked: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__(*args, **options)
        for name, column in (asked or {}).items():
            self.fields[name] = forms.ChoiceField(
                label=column.header,
                choices=[("", _("As the file says")), *column.widget.choices.items()],
                required=False,
            )


class KindFilter(admin.SimpleListFilter):
    title = _("kind of file")
    parameter_name = "kind"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [(kind, resource.title) for kind, resource in kinds.import_kinds().items()]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(kind=self.value()) if self.value() else queryset


@admin.register(DataImport)
class DataImportAdmin(ReadOnlyAdmin):
    """A file's content is shown only to those who may import its kind."""

    list_display = [
        "id",
        "file_name",
        "kind_title",
        "outcome",
        number_column("new_count", pgettext_lazy("rows", "new")),
        number_column("changed_count", pgettext_lazy("rows", "changed")),
        number_column("unchanged_count", pgettext_lazy("rows", "unchanged")),
        number_column("skipped_count", pgettext_lazy("rows", "skipped")),
        number_column("problem_count", pgettext_lazy("rows", "errors")),
        "user",
        "created_at",
    ]
    list_display_links = ["file_name"]
    list_filter = [KindFilter, "status"]
    list_select_related = ["user"]
    search_fields = ["file_name", "=sha256"]

    @admin.display(description=_("kind of file"), ordering="kind")
    def kind_title(self, record: DataImport) -> str:
        return str(getattr(kinds.import_kinds().get(record.kind), "title", record.kind))

    @admin.display(description=pgettext_lazy("import", "outcome"), ordering="status")
    def outcome(self, record: DataImport) -> str:
        return badge(record.get_status_display(), _TONES.get(DataImport.Status(record.status), ""))

    def list_buttons(self, request: HttpRequest) -> Iterator[dict[str, Any]]:
        items = [
            {"title": resource.title, "path": reverse("admin:core_dataimport_upload", args=[kind])}
            for kind, resource in kinds.import_kinds().items()
            if resource.is_allowed(request.user)
        ]
        if items:
            yield {"title": _("Import a file"), "icon": "upload", "items": items}
        yield from super().list_buttons(request)

    def get_urls(self) -> list[URLPattern]:
        routes: dict[str, tuple[str, Any]] = {
            "upload": ("new/<slug:kind>/", self.upload_view),
            "template": ("new/<slug:kind>/template/", self.template_view),
            "confirm": ("<int:object_id>/confirm/", self.confirm_view),
            "columns": ("<int:object_id>/columns/", self.columns_view),
            "forget": ("<int:object_id>/forget/", self.forget_view),
            "problems": ("<int:object_id>/errors/", self.problems_view),
            "file": ("<int:object_id>/file/", self.file_view),
        }
        own = [
            path(route, self.admin_site.admin_view(view), name=f"core_dataimport_{name}")
            for name, (route, view) in routes.items()
        ]
        return [*own, *super().get_urls()]

    def upload_view(self, request: HttpRequest, kind: str) -> HttpResponse:
        resource = _allowed_kind(request, kind)
        asked = {name: resource.fields[name] for name in resource._asked}

        def perform(data: dict[str, Any]) -> HttpResponse:
            upload = data["file"]
            answers = {name: data[name] for name in asked}
            record = keep_file(
                kind=kind, file=upload, name=upload.name, user=request.user, answers=answers
            )
            return redirect(tasks.preview_file.start(user=request.user, record_id=record.pk))

        return operation_page(
            request,
            title=_("Import %(kind)s") % {"kind": resource.title},
            submit_label=_("Check the file"),
            perform=perform,
            back_url=_list_url(resource),
            form_class=partial(UploadForm, asked=asked),
            is_edit=False,
            introduction=_("You will see what would change before anything is saved."),
            template="core/import_upload.html",
            context={
                "resource": resource(),
                "columns": resource()._offered_columns().values(),
                "remembered": remembered_choices(kind, resource.fields),
            },
        )

    def template_view(self, request: HttpRequest, kind: str) -> FileResponse:
        workbook = io.BytesIO(template_of(_allowed_kind(request, kind)()))
        return FileResponse(workbook, as_attachment=True, filename=f"{kind}.xlsx")

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        record = self.get_object(request, object_id)
        resource = kinds.import_kinds().get(record.kind) if record else None
        may_import = resource is not None and resource.is_allowed(request.user)
        if not (may_import or self.has_view_permission(request)):
            raise PermissionDenied
        if record is None or resource is None:
            raise Http404
        earlier = DataImport.objects.filter(
            sha256=record.sha256, kind=record.kind, status=DataImport.Status.IMPORTED
        )
        source = FileSource.of(record.details)
        context = {
            "record": record,
            "source": source,
            "what_was_read": source.facts(resource.fields),
            "change": getattr(record, "change", None),
            "may_import": may_import,
            "list_url": _list_url(resource),
            "earlier": earlier.filter(pk__lt=record.pk).last(),
            "effects": [_effect_section(record, effect) for effect in Effect],
        }
        title = f"{resource.title}: {record.file_name}"
        return admin_page(request, "core/import_result.html", title=title, context=context)

    def confirm_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        record = _allowed_record(request, object_id)
        if request.method != "POST":
            return HttpResponseNotAllowed(["POST"])
        if record.status != DataImport.Status.PREVIEWED:
            return redirect(record)
        if question := kinds.import_kind(record.kind)._question_url(record):
            if scope_of(request.user):
                messages.error(
                    request,
                    _("A user who sees every retailer must first set the go-live date."),
                )
                return redirect(record)
            return redirect(question)
        return redirect(tasks.import_file.start(user=request.user, record_id=record.pk))

    def columns_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        record = _allowed_record(request, object_id)
        source, resource = FileSource.of(record.details), kinds.import_kind(record.kind)()
        shown = {*resource._offered_columns(), *source.columns}
        columns = {name: column for name, column in resource.fields.items() if name in shown}

        def perform(data: dict[str, Any]) -> HttpResponse:
            _choose_mapping(record, data["mapping"])
            return redirect(tasks.preview_file.start(user=request.user, record_id=record.pk))

        return operation_page(
            request,
            title=f"{_('Choose the sheet and columns')}: {record.file_name}",
            submit_label=_("Check the file"),
            perform=perform,
            back_url=record.get_absolute_url(),
            form_class=partial(MappingForm, source=source, columns=columns),
            is_edit=False,
            introduction=_(
                "Choose the column that holds each field. Once the file is imported, later files "
                "with the same headers are read the same way."
            ),
        )

    def forget_view(self, request: HttpRequest, object_id: int) -> HttpResponse:
        record = _allowed_record(request, object_id)
        return operation_page(
            request,
            title=f"{_('Forget this choice')}: {record.file_name}",
            submit_label=_("Forget this choice"),
            perform=lambda _data: forget(record),
            back_url=reverse("admin:core_dataimport_upload", args=[record.kind]),
            introduction=_(
                "Later files with these headers will be read by their headers alone. What has "
                "been imported stays."
            ),
            done=_("The choice has been forgotten."),
        )

    def problems_view(self, request: HttpRequest, object_id: int) -> FileResponse:
        record = _allowed_record(request, object_id)
        return _download(record.problem_file, f"errors-{record.kind}-{record.pk}.csv")

    def file_view(self, request: HttpRequest, object_id: int) -> FileResponse:
        record = _allowed_record(request, object_id)
        return _download(record.file, record.file_name)


def _allowed_kind(request: HttpRequest, kind: str) -> type[ImportResource]:
    resource = kinds.import_kinds().get(kind)
    if resource is None:
        raise Http404
    if not resource.is_allowed(request.user):
        raise PermissionDenied
    return resource


def _allowed_record(request: HttpRequest, object_id: int) -> DataImport:
    record = get_object_or_404(DataImport, pk=object_id)
    _allowed_kind(request, record.kind)
    return record


def _list_url(resource: type[ImportResource]) -> str:
    return list_url(resource.model if admin.site.is_registered(resource.model) else DataImport)


def _effect_section(record: DataImport, effect: Effect) -> dict[str, Any]:
    examples = record.details.get("examples", {}).get(effect, [])
    headers = list(dict.fromkeys(value[0] for row in examples for value in row["values"]))
    for row in examples:
        after = {header: value for header, _before, value in row["values"]}
        row["cells"] = [after.get(header, "") for header in headers]
    return {
        "effect": effect,
        "title": DataImport._meta.get_field(f"{effect}_count").verbose_name,  # type: ignore[union-attr]
        "count": getattr(record, f"{effect}_count"),
        "headers": headers,
        "examples": examples,
    }


def _download(stored: Any, name: str) -> FileResponse:
    if not stored or not stored.storage.exists(stored.name):
        raise Http404
    return FileResponse(
        open_kept(stored.name),
        as_attachment=True,
        filename=name,
        content_type="application/octet-stream",
    )
