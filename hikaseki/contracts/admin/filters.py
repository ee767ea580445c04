from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import Area, ContractStatus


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
    """For contracts annotated by `with_status`."""

    title = _("standing")
    parameter_name = "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return ContractStatus.choices

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(status=self.value()) if self.value() else queryset
