"""The records of notified shortfalls and settlements, and the page that leads through a year."""

from typing import Any

from django.contrib import admin
from django.db.models import Count, Min, QuerySet, Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.models import (
    DecisionNotToNotify,
    Settlement,
    ShortfallDeclaration,
    TransferFile,
)
from hikaseki.certificates.queries.settlement_status import declared_years, settlement_status
from hikaseki.certificates.queries.settlements import due_settlements, open_balances
from hikaseki.certificates.queries.shortfalls import short_contracts, undecided_shortfalls
from hikaseki.certificates.rules.settlement import written_price
from hikaseki.core import clock, formats
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import link_column, number_column
from hikaseki.core.admin.pages import admin_page, staff_page
from hikaseki.core.periods import EARLIEST_YEAR, LATEST_YEAR, fiscal_year_of

MOST_ROWS_SHOWN = 500


def asked_year(request: HttpRequest) -> int:
    """By default the last fiscal year, which is the one being settled."""
    text = request.GET.get("year") or str(fiscal_year_of(clock.today()) - 1)
    if not (len(text) == 4 and text.isdecimal() and EARLIEST_YEAR <= int(text) <= LATEST_YEAR):
        raise Http404
    return int(text)


@staff_page("shortfall/", name="shortfall", permission="certificates.view_settlement")
def shortfall_page(request: HttpRequest) -> HttpResponse:
    year, today = asked_year(request), clock.today()
    this_year = fiscal_year_of(today)
    files = TransferFile.objects.filter(year=year).defer("content").order_by("-pk")
    context = {
        "year": year,
        "years": sorted({*declared_years(), this_year - 1, this_year, year}),
        "status": settlement_status(year=year),
        "untold": sum(not row.declared for row in short_contracts(year=year, as_of=today)),
        "undecided": undecided_shortfalls(year=year).count(),
        "decisions": DecisionNotToNotify.objects.filter(year=year)
        .values("decided_on", "decided_by__username", "reason")
        .annotate(count=Count("pk"), first=Min("contract__number"), kwh=Sum("shortfall_kwh"))
        .order_by("-decided_on", "first")[:MOST_ROWS_SHOWN],
        "due": due_settlements(year=year, as_of=today),
        "balances": sorted(open_balances(year=year), key=lambda row: row.yen > 0)[:MOST_ROWS_SHOWN],
        "files": files,
    }
    title = _("Shortfall and settlement, fiscal %(year)s") % {"year": year}
    return admin_page(request, "certificates/shortfall.html", title=title, context=context)


class YearFilter(admin.SimpleListFilter):
    title = _("plan year")
    parameter_name = "year"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(year), str(year)) for year in declared_years()]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(year=asked_year(request)) if self.value() else queryset


class VersionFilter(admin.SimpleListFilter):
    """Shows the latest versions unless asked, so that a list's amounts can be added up."""

    title = _("version")
    parameter_name = "versions"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("all", _("Earlier versions too"))]

    def choices(self, changelist: Any) -> Any:
        latest, *others = super().choices(changelist)
        return [{**latest, "display": _("Latest versions")}, *others]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset if self.value() else queryset.current()


class ContractYearAdmin(ReadOnlyAdmin):
    list_filter = [YearFilter, VersionFilter]
    list_select_related = ["contract__customer"]
    search_fields = ["^contract__number", "contract__customer__name_key"]

    customer = link_column("contract.customer", _("customer"))


@admin.register(ShortfallDeclaration)
class ShortfallDeclarationAdmin(ContractYearAdmin):
    list_display: Any = [
        "contract",
        "customer",
        "year",
        "version",
        "ground",
        "expected",
        "declared_on",
    ]
    fields = [*list_display, "declared_by"]

    expected = number_column("expected_kwh", _("expected shortfall (kWh)"))


@admin.register(Settlement)
class SettlementAdmin(ContractYearAdmin):
    list_display = [
        *["contract", "customer", "year", "version"],
        *["short", "price", "amount", "difference", "due_on"],
    ]
    fields = [
        *["contract", "customer", "year", "version", "allocation", "working"],
        *["due_on", "settled_on", "settled_by"],
    ]
    export_kind = "settlements"

    short = number_column("shortfall_kwh", _("shortfall (kWh)"))
    price = number_column("unit_price", _("settlement price (yen/kWh)"), formats.unit_price)
    amount = number_column("yen", _("settlement (yen)"))
    difference = number_column("difference_yen", _("change from the last version (yen)"))
    sortable_by = ["year", "amount"]

    @admin.display(description=_("how it was computed"))
    def working(self, settlement: Settlement) -> str:
        average = written_price(settlement.shortfall.average_price)
        context = {"settlement": settlement, "average_price": average}
        return render_to_string("certificates/settlement_working.html", context)
