"""Records that charges rest on: a real change has a date, and a correction has a reason."""

from collections.abc import Sequence
from typing import Any, ClassVar

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from hikaseki.core._journal import give_reason
from hikaseki.core.admin.base import MasterDataAdmin
from hikaseki.core.admin.columns import add_url

_REASON = "correction_reason"


class DatedAdmin(MasterDataAdmin):
    """Offers "change from a date" first, and unlocks `dated_fields` only to correct a mistake."""

    change_form_before_template = "core/dated.html"
    # The fields that past charges rest on. By default, all of the form's.
    dated_fields: ClassVar[Sequence[str]] = ()
    # What a change from a date starts with, besides its date.
    carried_fields: ClassVar[Sequence[str]] = ()

    def dated_change_url(self, request: HttpRequest, record: Any) -> str:
        """Where a real change is entered; empty if this user may not."""
        values = {name: record.serializable_value(name) for name in self.carried_fields}
        return add_url(self.model, **values) if self.has_add_permission(request) else ""

    def get_form(self, request: HttpRequest, obj: Any = None, *args: Any, **kwargs: Any) -> Any:
        form_class = super().get_form(request, obj, *args, **kwargs)
        if obj is None:
            return form_class
        settings = {"dated_fields": self.dated_fields, "is_locked": not _is_correcting(request)}
        return type(form_class.__name__, (_CorrectionForm, form_class), settings)

    def save_form(self, request: HttpRequest, form: Any, change: bool) -> Any:
        give_reason(form.cleaned_data.get(_REASON, ""))
        return super().save_form(request, form, change)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        if record := context["original"]:
            context |= {
                "dated_change_url": self.dated_change_url(request, record),
                "is_correcting": _is_correcting(request),
            }
            if not (self.dated_fields or _is_correcting(request)):
                buttons = ("show_save", "show_save_and_continue", "show_save_and_add_another")
                context |= dict.fromkeys(buttons, False)
        return super().render_change_form(request, context, *args, **kwargs)


def _is_correcting(request: HttpRequest) -> bool:
    return "correct" in request.GET or request.method == "POST"


class _CorrectionForm(forms.BaseForm):
    dated_fields: Sequence[str]
    is_locked: bool

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._guarded = self.fields.keys() & (self.dated_fields or self.fields)
        for name in self._guarded if self.is_locked else ():
            # Not disabled, since the form must still send its value.
            widget: Any = self.fields[name].widget
            # A related record's widget is wrapped.
            getattr(widget, "widget", widget).attrs |= {
                "readonly": True,
                "tabindex": -1,
                "data-locked": "",
            }
        self.fields[_REASON] = forms.CharField(
            label=_("reason for the correction"),
            max_length=300,
            required=False,
            widget=forms.HiddenInput if self.is_locked else forms.TextInput({"size": 70}),
        )

    def clean(self) -> dict[str, Any] | None:
        # The page always sends the field. A program written for the release does not.
        is_missing = _REASON in self.data and not self.data[_REASON].strip()
        if is_missing and self._guarded.intersection(self.changed_data):
            self.add_error(_REASON, _("Say what was wrong. A real change is entered from a date."))
        return super().clean()
