"""The journal of edits and imports, and the page that undoes one."""

from functools import partial
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext_lazy

from hikaseki.core import tasks
from hikaseki.core.admin._steps import StepReview
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import badge
from hikaseki.core.admin.fields import form_of, text_field
from hikaseki.core.admin.history import HistoryEntry, history_entries
from hikaseki.core.admin.pages import operation_page, record_page, staff_page
from hikaseki.core.models import Change
from hikaseki.core.undo import UndoSummary, may_take_back, take_back

# An import of more rows is tried and undone by a job.
ROWS_UNDONE_AT_ONCE = 2_000


@admin.register(Change)
class ChangeAdmin(ReadOnlyAdmin):
    list_display = ["what", "standing", "reason", "author", "made_at"]
    list_select_related = ["made_by", "data_import", "undone_by", "undoes__data_import"]
    search_fields = ["record_name", "data_import__file_name", "reason"]
    sortable_by = ()

    @admin.display(description=_("Changes"))
    def what(self, change: Change) -> str:
        return str(change)

    @admin.display(description=_("status"))
    def standing(self, change: Change) -> str:
        return badge(pgettext_lazy("import", "Undone"), "quiet") if change.is_undone else ""

    @admin.display(description=_("Changed by"))
    def author(self, change: Change) -> str:
        return change.author

    def change_view(
        self, request: HttpRequest, object_id: str, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        change = self.readable_object(request, object_id)
        context = {
            "change": change,
            "entries": _what_it_edited(request, change),
            "may_undo": not (change.is_undone or change.undoes)
            and may_take_back(request.user, change),
        }
        return record_page(request, change, "core/change.html", context)


def _what_it_edited(request: HttpRequest, change: Change) -> list[HistoryEntry]:
    app, _dot, name = change.record_type.partition(".")
    if not (name and request.user.has_perm(f"{app}.view_{name}")):
        return []
    history = getattr(apps.get_model(app, name), "history", None)
    version = history and history.filter(change=change).first()
    if not (history and version):
        return []
    return history_entries(history.filter(id=version.id, pk__lte=version.pk)[:2])[:1]


@staff_page("core/change/<int:object_id>/undo/", name="core_change_undo", permission=None)
def undo_page(request: HttpRequest, object_id: int) -> HttpResponse:
    change = get_object_or_404(Change, pk=object_id)
    if not may_take_back(request.user, change):
        raise PermissionDenied
    record = change.data_import
    back_url = (record or change).get_absolute_url()
    facts = [
        (_("Changes"), change.reference),
        (_("Changed by"), change.author),
        (_("When"), change.made_at),
    ]
    context = {"facts": facts, "opts": Change._meta, "object": change}
    page = partial(
        operation_page,
        request,
        title=pgettext_lazy("undo", "Undo"),
        introduction=_(
            "What it added is removed, and what it changed goes back to how it was. If charges "
            "were billed from it, the next billing run corrects them."
        ),
        back_url=back_url,
        template="core/step.html",
        context=context,
    )
    form = form_of(reason=text_field(_("Reason"), required=False))
    confirm = partial(page, form_class=form, submit_label=pgettext_lazy("undo", "Undo it"))
    arguments = {"user": request.user, "change_id": change.pk}
    if not record or record.new_count + record.changed_count <= ROWS_UNDONE_AT_ONCE:
        undo = partial(take_back, change=change, user=request.user)
        return confirm(
            preview=lambda values: StepReview(undo(dry_run=True).facts),
            perform=lambda values: undo(reason=values["reason"]),
            done=_("It has been undone."),
        )
    if "checked" not in request.GET or not change.undo_preview:
        return page(
            submit_label=_("Check the result"),
            perform=lambda values: redirect(tasks.preview_undo.start(**arguments)),
        )
    return confirm(
        perform=lambda values: redirect(tasks.undo_change.start(**arguments, **values)),
        context={
            **context,
            "preview": StepReview(UndoSummary(change.undo_preview["counts"]).facts),
            "effect": change.undo_preview["effect"],
        },
    )
