"""The three kinds of admin screen: plain, master data with a history, and read-only."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.checks import ModelAdminChecks
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from unfold.admin import ModelAdmin

from hikaseki.core._scoping import may_change, scope_of, seeing_as, visible
from hikaseki.core._within_limit import require_changeable
from hikaseki.core.admin._listed import listed_options
from hikaseki.core.admin._review import REVISE, HeldBack, posted_values, save_if_reviewed
from hikaseki.core.admin.columns import list_url, number_column
from hikaseki.core.admin.fields import ShortDecimalField
from hikaseki.core.admin.files import FilesMixin
from hikaseki.core.admin.history import _in_words, history_entries
from hikaseki.core.admin.pages import _limit_choices, add_problems, admin_page, record_page
from hikaseki.core.admin.paging import CappedChangeList, CappedPaginator
from hikaseki.core.errors import Refusal
from hikaseki.core.search import matching

_NEVER_FILTERED = (models.BinaryField, models.JSONField)


class BaseAdmin(FilesMixin, ModelAdmin):
    """Lists make no full count. `save_model` and `delete_model` may call an operation: what it
    refuses is rolled back and shown on the form. An edit, a deletion or an action that would change
    anything billed or told is reviewed first.
    """

    # Unfold's own checks query the permissions table, which fails before the first migration.
    checks_class = ModelAdminChecks
    list_per_page = 50
    list_max_show_all = 0
    list_fullwidth = True
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    compressed_fields = True
    warn_unsaved_form = True

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> Any:
        return CappedChangeList

    def get_paginator(
        self, request: HttpRequest, queryset: Any, per_page: int, *args: Any, **kwargs: Any
    ) -> CappedPaginator:
        # Lists call the parameter "p", and autocompletes "page".
        asked_page = request.GET.get("p") or request.GET.get("page", "")
        return CappedPaginator(queryset, per_page, asked_page=asked_page)

    def get_queryset(self, request: HttpRequest) -> Any:
        # Limited by the user alone, so that it is the same while an operation runs.
        with seeing_as(None):
            rows = visible(super().get_queryset(request), request.user)
        related = self.list_select_related
        return rows.select_related(*related) if isinstance(related, list) else rows

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and _is_own(request, obj)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and _is_own(request, obj)

    def _get_obj_does_not_exist_redirect(self, request: HttpRequest, *args: Any) -> Any:
        if scope_of(request.user):
            raise Http404
        return super()._get_obj_does_not_exist_redirect(request, *args)

    def get_ordering(self, request: HttpRequest) -> Any:
        return self.ordering or self.opts.ordering or ["-pk"]

    def get_search_results(
        self, request: HttpRequest, queryset: Any, search_term: str
    ) -> tuple[Any, bool]:
        fields = self.get_search_fields(request)
        return (matching(queryset, fields, search_term) if fields else queryset), False

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        if lookup == "contract__customer":
            return True  # A customer's page links to its rows.
        # Django lets an address filter on any own field, which would spell out a hidden one.
        hidden = [f.name for f in self.opts.fields if isinstance(f, _NEVER_FILTERED)]
        is_hidden = lookup.partition("__")[0] in (*hidden, "password")
        return not is_hidden and super().lookup_allowed(lookup, value, request)

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        # Django's bulk delete would go round `delete_model`.
        actions = super().get_actions(request)
        return {name: action for name, action in actions.items() if name != "delete_selected"}

    def readable_object(self, request: HttpRequest, object_id: str) -> Any:
        if not self.has_view_or_change_permission(request):
            raise PermissionDenied
        record = self.get_object(request, object_id)
        if record is None:
            raise Http404
        if request.method == "POST" and not _is_own(request, record):
            raise PermissionDenied
        return record

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        view = partial(super().changeform_view, request, *args, **kwargs)
        try:
            if REVISE in request.POST:
                raise Refusal(_("Nothing was saved. Change the values, and save again."))
            return self._reviewed(request, view)
        except (Refusal, ValidationError) as refusal:
            request.refusal = refusal  # type: ignore[attr-defined]
            return view()

    def response_action(self, request: HttpRequest, queryset: Any) -> Any:
        action = self.get_actions(request).get(request.POST.get("action", ""))
        view = partial(super().response_action, request, queryset)
        if action is None:
            return view()
        request.under_review = (action[2], None)  # type: ignore[attr-defined]
        return self._reviewed(request, view)

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        subject = _("Delete the %(record)s") % {"record": self.opts.verbose_name}
        request.under_review = (f"{subject}: {queryset[0]}", None)  # type: ignore[attr-defined]
        return super().log_deletions(request, queryset)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        subject = f"{self.opts.verbose_name}: {form.instance}"
        request.under_review = (subject, form)  # type: ignore[attr-defined]
        super().save_related(request, form, formsets, change)
        require_changeable(request.user, form.instance)

    def _reviewed(self, request: HttpRequest, view: Callable[[], Any]) -> Any:
        """The view's response, or first a page of what it would do to charges and notices."""
        result = save_if_reviewed(request, view) if request.method == "POST" else view()
        if not isinstance(result, HeldBack):
            return result
        subject, form = getattr(request, "under_review", ("", None))
        context = {
            "held": result,
            "opts": self.opts,
            "subject": capfirst(subject),
            "edits": list(_edits(form)) if form else [],
            "has_form": bool(form),
            "posted": posted_values(request),
            "back_url": list_url(self.model),
        }
        return admin_page(request, "core/review.html", title=_("Before saving"), context=context)

    def get_form(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form_class = super().get_form(request, *args, **kwargs)
        if scope_of(request.user):
            form_class = _with_own_choices(form_class, request.user)
        refusal = getattr(request, "refusal", None)
        if refusal is None:
            return form_class

        def full_clean(form: Any) -> None:
            form_class.full_clean(form)
            add_problems(form, refusal)

        return type(form_class.__name__, (form_class,), {"full_clean": full_clean})

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if isinstance(db_field, models.DecimalField):
            kwargs.setdefault("form_class", ShortDecimalField)
        field = super().formfield_for_dbfield(
            db_field, request, **listed_options(db_field) | kwargs
        )
        if field and db_field.is_relation:
            field.widget.can_change_related = field.widget.can_delete_related = False
        return field

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        try:
            return self._reviewed(request, partial(super().delete_view, request, *args, **kwargs))
        except (Refusal, ValidationError) as refusal:
            messages.error(request, " ".join(getattr(refusal, "messages", [str(refusal)])))
            return HttpResponseRedirect(request.path)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Names the kinds of record in the way, where Django would load and list every one."""
        keys = [
            each.field for each in self.opts.related_objects if each.on_delete is models.PROTECT
        ]
        in_the_way = [
            key.model._meta.verbose_name_plural
            for key in keys
            if key.model._base_manager.filter(**{f"{key.name}__in": objs}).exists()
        ]
        if in_the_way:
            return [], {}, set(), in_the_way
        return super().get_deleted_objects(objs, request)


def _is_own(request: HttpRequest, record: Any) -> bool:
    # A page asks several times, and an add page asks about a record that is not yet saved.
    answers = vars(request).setdefault("_own_records", {})
    if record is None or record.pk is None:
        return True
    if record not in answers:
        answers[record] = may_change(request.user, record)
    return bool(answers[record])


def _with_own_choices(form_class: Any, user: Any) -> Any:
    def __init__(form: Any, *args: Any, **kwargs: Any) -> None:
        form_class.__init__(form, *args, **kwargs)
        _limit_choices(form, user)

    return type(form_class.__name__, (form_class,), {"__init__": __init__})


def _edits(form: Any) -> Iterator[tuple[str, str]]:
    """The fields that were changed, in words."""
    stored = {field.name: field for field in form.instance._meta.fields}
    for name in form.changed_data:
        new, old = form.cleaned_data.get(name), form.initial.get(name)
        if field := stored.get(name):
            shown = [new] if old is None or field.is_relation else [old, new]
            new = " → ".join(_in_words(field, value) for value in shown)
        yield capfirst(form[name].label), str(new)


class MasterDataAdmin(BaseAdmin):
    """Editable, with every change kept.

    simple-history's own admin is not used: it only hides its revert button, and a POST to it
    saves, even for a viewer.
    """

    def history_view(
        self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        record = self.readable_object(request, object_id)
        entries = history_entries(record.history.select_related("history_user"))
        return record_page(request, record, "core/history.html", {"entries": entries})


class ReadOnlyAdmin(BaseAdmin):
    """For records that only operations write. Not even a superuser edits them here."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        """Quantities get their thousands separators."""
        quantities: dict[Any, Any] = {
            field.name: number_column(field.name, field.verbose_name)
            for field in self.opts.fields
            if isinstance(field, models.BigIntegerField | models.DecimalField)
        }
        return [quantities.get(name, name) for name in super().get_fields(request, obj)]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        # Nothing is edited here, so the admin's log of edits would always be empty.
        return super().render_change_form(
            request, {**context, "show_history": False}, *args, **kwargs
        )
