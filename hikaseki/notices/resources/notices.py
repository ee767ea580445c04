from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from hikaseki.core.exports import MONTH, YEAR, QueryExport
from hikaseki.core.periods import Month
from hikaseki.notices.models import Notice
from hikaseki.notices.models.notices import JAPANESE_KIND_NAMES


class NoticeExport(QueryExport):
    """A row for each recipient."""

    kind = "notices"
    title = _("notices")
    model = Notice
    options = (YEAR, MONTH)
    columns = {
        "通知番号": "number",
        "種別": ("kind", JAPANESE_KIND_NAMES.get),
        "お客さま番号": "deliveries__customer__number",
        "プラン": "plan__code",
        "年度": "year",
        "発行日": "issued_on",
        "版": "version",
        "ファイル": "file",
        "SHA-256": "sha256",
    }

    def queryset(self, *, year: int | None = None, month: Month | None = None) -> QuerySet[Notice]:
        notices = Notice.objects.filed().filter(deliveries__isnull=False)
        if year is not None:
            notices = notices.filter(year=year)
        if month is not None:
            notices = notices.filter(issued_on__range=(month.first_day, month.last_day))
        return notices.order_by("serial", "deliveries__customer__number")
