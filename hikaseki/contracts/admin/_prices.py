"""What the screens of prices, fees and contract terms share."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse

from hikaseki.contracts.queries._rises import backdated_rise
from hikaseki.core import clock
from hikaseki.core._effects import warn_before_saving
from hikaseki.core.admin._dated import DatedAdmin


class PriceAdmin(DatedAdmin):
    """Warns of a rise that reaches back."""

    def save_form(self, request: HttpRequest, form: Any, change: bool) -> Any:
        row = super().save_form(request, form, change)
        warn_before_saving(backdated_rise(row, as_of=clock.today()))
        return row

    def log_deletions(self, request: HttpRequest, queryset: Any) -> Any:
        warn_before_saving(backdated_rise(queryset[0], as_of=clock.today(), is_deleted=True))
        return super().log_deletions(request, queryset)

    def render_delete_form(self, request: HttpRequest, context: dict[str, Any]) -> HttpResponse:
        if warning := backdated_rise(context["object"], as_of=clock.today(), is_deleted=True):
            messages.warning(request, warning)
        return super().render_delete_form(request, context)
