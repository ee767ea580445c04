from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.contracts.choices import Area, ContractStatus
from hikaseki.contracts.queries.renewals import renewing
from hikaseki.core.periods import Month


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


class RenewalFilter(admin.SimpleListFilter):
    """Shown only to someone who comes from the calendar's line for a month."""

    title = _("month of the next renewal")
    parameter_name = "renews_in"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return [(self.value(), self.value())] if self.value() else []

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        try:
            month = Month.parse(self.value() or "")
            return renewing(first_day=month.first_day, last_day=month.last_day, among=queryset)
        except ValueError as error:
            raise IncorrectLookupParameters(error) from error
