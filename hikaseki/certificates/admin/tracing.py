"""An allocation's rows: from a lot to its customers, and from a customer's kWh to its lots."""

from typing import Any, ClassVar

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.db.models import Model, QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.admin._columns import CoveredColumns
from hikaseki.certificates.models import AllocatedLot, Allocation, AllocationLine, Coverage, Lot
from hikaseki.certificates.queries._origins import with_origins
from hikaseki.certificates.queries.allocations import changed_coverages
from hikaseki.certificates.rules.vocabulary import Tier
from hikaseki.contracts.models import Contract, Customer
from hikaseki.core._scoping import visible
from hikaseki.core.admin.base import ReadOnlyAdmin
from hikaseki.core.admin.columns import admin_url, link, link_column, list_url, number_column

_VERSIONS_OFFERED = 24
_LONGEST_ID = 18
_TONES = {Tier.PROMISED: "success", Tier.SUBSTITUTE: "warning", Tier.LAST_RESORT: "danger"}


class _RecordFilter(admin.SimpleListFilter):
    """Set by a link from the record's own page, and so offers only that record."""

    record_model: ClassVar[type[Model]]
    record: Any = None

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        if not (value := self.value()):
            return []
        if value.isdecimal() and len(value) <= _LONGEST_ID:
            named = self.record_model._base_manager.filter(pk=int(value))
            self.record = visible(named, request.user).first()
        if self.record is None:
            raise IncorrectLookupParameters
        return [(value, str(self.record))]


class AllocationFilter(_RecordFilter):
    title = _("allocation")
    parameter_name = "allocation"
    record_model = Allocation

    def has_output(self) -> bool:
        return True

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        recent = visible(Allocation.objects.select_related("holder"), request.user)[
            :_VERSIONS_OFFERED
        ]
        offered = {str(each.pk): str(each) for each in recent}
        return list((offered | dict(super().lookups(request, model_admin))).items())

    def choices(self, changelist: Any) -> Any:
        first, *versions = super().choices(changelist)
        return [{**first, "display": _("Confirmed and current")}, *versions]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        chosen = [self.record] if self.record else list(Allocation.objects.current())
        return queryset.filter(allocation__in=chosen)


class LotFilter(_RecordFilter):
    title = _("certificate lot")
    parameter_name = "lot"
    record_model = Lot

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(source__in=list(AllocatedLot.objects.filter(lot=self.record)))


class ContractFilter(_RecordFilter):
    title = _("contract")
    parameter_name = "contract"
    record_model = Contract

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(contract=self.record)


class CustomerFilter(_RecordFilter):
    title = _("customer")
    parameter_name = "customer"
    record_model = Customer

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        return queryset.filter(contract__in=self.record.contracts.values("pk"))


class ResultFilter(admin.SimpleListFilter):
    title = _("result")
    parameter_name = "result"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [
            ("shortfall", _("With a shortfall")),
            ("substitute", _("With substitutes")),
            ("last_resort", _("With the last resort")),
        ]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if self.value() not in dict(self.lookup_choices):
            return queryset
        return queryset.filter(**{f"{self.value()}_kwh__gt": 0})


class ChangedFilter(_RecordFilter):
    title = _("changed since")
    parameter_name = "changed_since"
    record_model = Allocation

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        successor = Allocation.objects.filter(previous=self.record).first()
        if successor is None:
            return queryset.none()
        return queryset & changed_coverages(old=self.record, new=successor)


class _RowsAdmin(ReadOnlyAdmin):
    list_display_links = None
    ordering = ["allocation_id", "contract_id"]
    sortable_by = []
    search_fields = ["^contract__number", "^contract__customer__number"]
    search_help_text = _("Contract number or customer number")

    contract_number = link_column("contract", _("contract"))
    customer_name = link_column("contract.customer", _("customer"), "name")

    @admin.display(description=_("allocation"))
    def version(self, row: Coverage | AllocationLine) -> str:
        name = _("Fiscal %(year)s, version %(version)s") % vars(row.allocation)
        return link(admin_url(row.allocation), name)


@admin.register(Coverage)
class CoverageAdmin(CoveredColumns, _RowsAdmin):
    list_display = [
        *("version", "contract_number", "customer_name", "green", "promised"),
        *("substitute", "last_resort", "shortfall", "lot_list"),
    ]
    list_filter = [AllocationFilter, ResultFilter, ChangedFilter, CustomerFilter, ContractFilter]
    list_select_related = ["allocation", "contract__customer"]
    exclude = ["demand", "split", "fingerprint"]

    @admin.display(description=_("certificate lots"))
    def lot_list(self, coverage: Coverage) -> str:
        scope = {"allocation": coverage.allocation_id, "contract": coverage.contract_id}
        return link(list_url(AllocationLine, **scope), _("Show lots"))


@admin.register(AllocationLine)
class AllocationLineAdmin(_RowsAdmin):
    list_display = [
        *("version", "contract_number", "customer_name", "lot_number"),
        *("kind", "facility", "tier_name", "amount"),
    ]
    list_filter = [AllocationFilter, "tier", LotFilter, CustomerFilter, ContractFilter]
    list_select_related = ["allocation", "contract__customer", "source"]
    export_kind = "allocations"

    amount = number_column("kwh", _("allocated (kWh)"))

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        changelist = super().get_changelist_instance(request)
        with_origins(changelist.result_list)
        return changelist

    @admin.display(description=_("certificate number"))
    def lot_number(self, line: AllocationLine) -> str:
        return link(admin_url(Lot(pk=line.source.lot_id)), line.source.number)

    @admin.display(description=_("kind of certificate"))
    def kind(self, line: AllocationLine) -> str:
        return str(line.source.get_kind_display())

    @admin.display(description=_("facility"))
    def facility(self, line: AllocationLine) -> str:
        return str(line.source.facility_name or "-")

    @admin.display(description=_("tier"))
    def tier_name(self, line: AllocationLine) -> str:
        # A page's lines have them already.
        if not hasattr(line, "origins"):
            with_origins([line])
        context = {"line": line, "tone": _TONES[Tier(line.tier)]}
        return render_to_string("certificates/line_origins.html", context)


VersionFilter = AllocationFilter  # Its released name.
