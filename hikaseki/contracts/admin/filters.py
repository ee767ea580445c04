from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import Area
from hikaseki.core import clock

STANDINGS = {"in_force": _("In force"), "future": _("Not yet started"), "ended": _("Ended")}


class AreaFilter(admin.SimpleListFilter):
    title = _("area")
    parameter_name = "area"
    field = "supply_point"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return Area.choices

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() not in Area.values:
            return queryset
        return queryset.filter(**{f"{self.field}__prefix": self.value()})


class SiteAreaFilter(AreaFilter):
    field = "site__supply_point"


class StandingFilter(admin.SimpleListFilter):
    title = _("standing")
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return STANDINGS.items()

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        today = clock.today()
        future, ended = Q(first_day__gt=today), Q(last_day__lt=today)
        conditions = {"in_force": ~future & ~ended, "future": future, "ended": ended}
        return queryset.filter(conditions.get(self.value() or "", Q()))
