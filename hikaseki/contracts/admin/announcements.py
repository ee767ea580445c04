"""What the retailer announces to a plan's customers: suspensions and amended terms."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.models import Amendment, Plan, Suspension
from hikaseki.contracts.operations import suspensions as operations
from hikaseki.core import clock
from hikaseki.core.admin.base import MasterDataAdmin


class AnnouncementAdmin(MasterDataAdmin):
    list_filter = ["plan"]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"notified_on": clock.today(), **super().get_changeform_initial_data(request)}


@admin.register(Suspension)
class SuspensionAdmin(AnnouncementAdmin):
    list_display = ["first_day", "last_day", "plan", "whom", "notified_on", "reason"]
    list_select_related = ["plan", "contract"]
    autocomplete_fields = ["contract"]
    fieldsets = [
        (
            None,
            {
                "fields": ["plan", "contract", "first_day", "last_day", "notified_on", "reason"],
                "description": _(
                    "Suspended days earn no charge and no green kWh. Customers are told on the "
                    "date of the notice, and again if you change or delete this."
                ),
            },
        )
    ]

    @admin.display(description=_("contract"))
    def whom(self, suspension: Suspension) -> Any:
        return suspension.contract or _("All contracts")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["plan", "contract"] if obj else []

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "plan":
            kwargs["queryset"] = Plan.objects.filter(allows_suspension=True)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: Suspension, form: Any, change: bool) -> None:
        operations.save_suspension(suspension=obj)

    def delete_model(self, request: HttpRequest, obj: Suspension) -> None:
        operations.delete_suspension(suspension=obj)


@admin.register(Amendment)
class AmendmentAdmin(AnnouncementAdmin):
    list_display = ["effective_on", "plan", "summary", "notified_on"]
    list_select_related = ["plan"]
    fieldsets = [
        (
            None,
            {
                "fields": ["plan", "notified_on", "effective_on", "summary", "details"],
                "description": _(
                    "Customers are told on the date of the notice, and again if you change or "
                    "delete this. The plan's own settings do not change by it."
                ),
            },
        )
    ]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["plan"] if obj else []
