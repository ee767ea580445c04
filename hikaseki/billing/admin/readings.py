from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.admin.filters import MonthReadFilter
from hikaseki.billing.models import Reading, ReadingCorrection
from hikaseki.billing.operations.readings import save_reading, withdraw_reading
from hikaseki.core import formats
from hikaseki.core.admin.base import BaseAdmin, ReadOnlyAdmin
from hikaseki.core.admin.columns import badge, link_column, number_column
from hikaseki.core.admin.pages import staff_user

_SITE_SEARCH = ["^site__supply_point", "^site__contracts__number", "site__name_key"]
_SITE_SEARCH_HELP = _("Supply point, contract number or site name")


@admin.register(Reading)
class ReadingAdmin(BaseAdmin):
    import_kinds = ["usage"]
    export_kind = "usage"
    list_select_related = ["site"]
    list_display = ["supply_point", "site_name", "first_day", "last_day", "usage", "backup"]
    list_filter = [MonthReadFilter]
    sortable_by = ["last_day"]
    search_fields = _SITE_SEARCH
    search_help_text = _SITE_SEARCH_HELP
    autocomplete_fields = ["site"]
    fieldsets = [
        (
            None,
            {
                "fields": ["site", "first_day", "last_day", "kwh", "backup_kwh"],
                "description": _(
                    "If a billed reading is corrected or deleted, the next billing run reverses "
                    "its charge. To change the period, delete the reading and add it again."
                ),
            },
        )
    ]

    site_name = link_column("site", _("supply site"), "name")
    usage = number_column("kwh", _("usage (kWh)"))
    backup = number_column("backup_kwh", _("backup supply (kWh)"))

    @admin.display(description=_("supply point number"))
    def supply_point(self, reading: Reading) -> str:
        return formats.supply_point(reading.site.supply_point)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["site", "first_day", "last_day"] if obj else []

    def save_model(self, request: HttpRequest, obj: Reading, form: Any, change: bool) -> None:
        save_reading(reading=obj, user=staff_user(request))

    def delete_model(self, request: HttpRequest, obj: Reading) -> None:
        withdraw_reading(reading=obj, user=staff_user(request))


@admin.register(ReadingCorrection)
class ReadingCorrectionAdmin(ReadOnlyAdmin):
    list_display = ["made_at", "site_name", "first_day", "last_day", "before", "after", "made_by"]
    list_select_related = ["site", "made_by"]
    sortable_by = ()
    search_fields = _SITE_SEARCH
    search_help_text = _SITE_SEARCH_HELP

    site_name = link_column("site", _("supply site"), "name")
    before = number_column("old_kwh", _("usage before (kWh)"))
    _new_kwh = number_column("new_kwh", "")

    @admin.display(description=_("usage after (kWh)"))
    def after(self, correction: ReadingCorrection) -> str:
        if correction.new_kwh is None:
            return badge(_("Reading withdrawn"), "quiet")
        return self._new_kwh(correction)
