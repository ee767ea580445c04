"""The worksheet from which staff fix certificates' rights to customers in the registry."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.choices import LOT_KINDS
from hikaseki.certificates.models import AllocatedLot, Allocation, AllocationLine
from hikaseki.core.exports import CHUNK_ROWS, YEAR, Export, labels

_kind_name = labels(LOT_KINDS)


class RightsWorksheet(Export):
    """A row for each customer and lot of the confirmed allocations, less what was withdrawn."""

    kind = "rights-worksheet"
    title = _("Worksheet for fixing rights")
    model = AllocationLine
    options = (YEAR,)
    headers = (
        *("年度", "保有者", "お客さま番号", "お客さま名", "住所", "証書番号", "登録簿番号"),
        *("種別", "設備ID", "発電設備名", "割当量", "有効期限", "権利確定日"),
    )

    def rows(self, *, year: int | None = None) -> Iterator[Sequence[Any]]:
        current = Allocation.objects.current().order_by("year", "holder__code")
        return self.rows_of(current.filter(year=year) if year else current)

    def rows_of(self, queryset: QuerySet[Allocation]) -> Iterator[Sequence[Any]]:
        for allocation in queryset.select_related("holder"):
            sources = allocation.lots.select_related("lot").in_bulk()
            customer = [f"contract__customer__{name}" for name in ("number", "name", "address")]
            lines = allocation.lines.order_by(customer[0], "source__number")
            values = lines.values_list(*customer, "source", "kwh").iterator(CHUNK_ROWS)
            for (*who, source_id), own in groupby(values, key=lambda line: line[:-1]):
                source = sources[source_id]
                if kwh := sum(source.lot.still_held(line[-1]) for line in own):
                    yield [allocation.year, allocation.holder.code, *who, *_cells(source, kwh)]


def _cells(source: AllocatedLot, kwh: int) -> list[Any]:
    lot = source.lot
    return [
        *(lot.number, lot.registry_reference, _kind_name(source.kind)),
        *(source.facility_code, source.facility_name, kwh, lot.expires_on, lot.rights_fixed_on),
    ]
