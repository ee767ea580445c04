from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from hikaseki.certificates.choices import TIERS
from hikaseki.certificates.models import AllocationLine
from hikaseki.certificates.queries.allocations import current_lines
from hikaseki.contracts.choices import SourceType
from hikaseki.core.exports import YEAR, QueryExport, labels


class AllocationExport(QueryExport):
    kind = "allocations"
    title = _("allocation lines")
    model = AllocationLine
    options = (YEAR,)
    columns = {
        "契約番号": "contract__number",
        "年度": "allocation__year",
        "証書番号": "source__number",
        "区分": ("tier", labels(TIERS)),
        "割当量": "kwh",
        "うち指定設備": "named_kwh",
        "設備ID": "source__facility_code",
        "発電設備名": "source__facility_name",
        "電源種別": ("source__source_type", labels(SourceType.choices)),
        "所在地": "source__location",
    }

    def queryset(self, *, year: int | None = None) -> QuerySet[AllocationLine]:
        return current_lines(year=year).order_by(
            "allocation__year", "contract__number", "source__number", "tier"
        )
