from datetime import date
from decimal import Decimal
from typing import Any

from django import template
from django.conf import settings
from django.utils import dateformat
from django.utils.formats import date_format
from django.utils.translation import get_language
from django.utils.translation import gettext as _

from hikaseki.certificates.choices import LOT_KINDS
from hikaseki.contracts.choices import ContractStatus, SourceType
from hikaseki.contracts.models import Retailer
from hikaseki.core import formats
from hikaseki.core.charts import Share, share_chart
from hikaseki.core.periods import Month
from hikaseki.notices.models import Letterhead
from hikaseki.portal.queries.access import retailer_of_user
from hikaseki.portal.queries.notices import letterhead_of

register = template.Library()

# Remembers whose customer this browser last was, so that the sign-in page bears that name.
RETAILER_COOKIE = "retailer"


@register.simple_tag(takes_context=True)
def brand_name(context: Any) -> str:
    """The retailer in whose name the page appears, or else the installation."""
    retailer, request = context.get("retailer"), context.get("request")
    if "retailer" not in context and hasattr(request, "user"):
        if request.user.is_authenticated:
            retailer = retailer_of_user(request.user)
        elif (code := request.COOKIES.get(RETAILER_COOKIE, "")).isprintable() and code:
            retailer = Retailer.objects.in_use().filter(code=code).first()
    return retailer.name if retailer else settings.HIKASEKI_SITE_NAME


@register.simple_tag
def letterhead(retailer: Retailer | None) -> Letterhead | None:
    return letterhead_of(retailer.pk) if retailer else None


@register.filter
def long_date(day: date | None) -> str:
    if not day:
        return "-"
    return formats.japanese_date(day) if get_language() == "ja" else dateformat.format(day, "j M Y")


@register.filter
def long_month(month: Month | date) -> str:
    return date_format(month.first_day if isinstance(month, Month) else month, "YEAR_MONTH_FORMAT")


@register.filter
def fiscal(year: int) -> str:
    return _("Fiscal %(year)s") % {"year": year}


@register.filter
def source_label(source_type: str) -> str:
    return str(SourceType(source_type).label) if source_type else "-"


@register.filter
def kind_label(kind: str) -> str:
    return str(LOT_KINDS[kind])


@register.filter
def ring(rows: list[list[str]], title: str) -> str:
    shares = [Share(label, Decimal(percent), colour) for label, percent, colour in rows]
    return share_chart(title=title, shares=shares, unit="%")


@register.filter
def beside(cells: list[str], columns: list[Any]) -> list[tuple[Any, str]]:
    return list(zip(columns, cells, strict=True))


@register.filter
def status_label(status: str) -> str:
    return str(ContractStatus(status).label)
