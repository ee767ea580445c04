"""Filters whose choices come from small tables or an index, never from reading a large one."""

from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Max, Q, QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from hikaseki.billing.models import BillingRun, Reading
from hikaseki.billing.queries._hand_over import not_handed_over
from hikaseki.billing.queries.held_readings import readings_held
from hikaseki.billing.queries.unusual import read_in
from hikaseki.core._scoping import scope_of
from hikaseki.core.periods import ONE_DAY, Month

MONTHS_OFFERED = 15


class _MonthFilter(admin.SimpleListFilter):
    parameter_name = "month"

    def latest(self) -> Month | None:
        raise NotImplementedError

    def condition(self, month: Month) -> Q:
        raise NotImplementedError

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        latest = self.latest()
        months = [str(latest - back) for back in range(MONTHS_OFFERED)] if latest else []
        return [(month, month) for month in months]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not (value := self.value()):
            return queryset
        try:
            return queryset.filter(self.condition(Month.parse(value)))
        except ValueError as error:
            raise IncorrectLookupParameters from error


class HeldFilter(admin.SimpleListFilter):
    title = _("hold")
    parameter_name = "held"

    def lookups(self, request: HttpRequest, model_admin: Any) -> Any:
        return [("yes", _("Implausible reading"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset & readings_held() if self.value() else queryset


class MonthReadFilter(_MonthFilter):
    title = _("month read")

    def latest(self) -> Month | None:
        # Of all retailers, since that is one step in an index.
        last_day = Reading._base_manager.aggregate(latest=Max("last_day"))["latest"]
        return last_day and Month.of(last_day + ONE_DAY)

    def condition(self, month: Month) -> Q:
        return read_in(month, month)


class BillingMonthFilter(_MonthFilter):
    title = _("billing month")

    def latest(self) -> Month | None:
        month = BillingRun.objects.aggregate(latest=Max("month"))["latest"]
        return month and Month.of(month)

    def condition(self, month: Month) -> Q:
        runs = BillingRun.objects.filter(month=month.first_day)
        return Q(run__in=list(runs.values_list("pk", flat=True)))


class HandOverFilter(admin.SimpleListFilter):
    title = _("status")
    parameter_name = "handed_over"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("no", _("Not handed over")), ("yes", _("Handed over"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not self.value():
            return queryset
        waiting = not_handed_over(scope_of(request.user))
        return queryset.filter(waiting) if self.value() == "no" else queryset.exclude(waiting)
