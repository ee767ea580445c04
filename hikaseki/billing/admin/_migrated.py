from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import MigratedCorrection
from hikaseki.billing.operations._migrated import mark_settled
from hikaseki.core import clock
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import link_column, number_column


class SettledFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "settled"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("no", _("Still to settle")), ("yes", _("Settled by hand"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        value = self.value()
        return queryset.filter(settled_on__isnull=value == "no") if value else queryset


@admin.register(MigratedCorrection)
class MigratedCorrectionAdmin(ReadOnlyAdmin):
    export_kind = "migrated-corrections"
    list_display = [
        link_column("contract", _("contract number")),
        "first_day",
        "last_day",
        number_column("old_kwh", _("green kWh before")),
        number_column("new_kwh", _("green kWh after")),
        "settled_on",
        "settled_by",
    ]
    list_display_links = None
    list_filter = [SettledFilter]
    list_select_related = ["contract", "settled_by"]
    search_fields = ["^contract__number"]
    actions = ["settle"]

    def has_settle_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("billing.hand_over_charges")

    @admin.action(description=_("Mark as settled outside the hand-off"), permissions=["settle"])
    def settle(self, request: HttpRequest, queryset: QuerySet[MigratedCorrection]) -> None:
        count = mark_settled(corrections=queryset, user=request.user, as_of=clock.today())
        messages.success(request, _("Marked as settled: %(count)s") % {"count": count})
