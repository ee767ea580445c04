from functools import cache
from typing import Any, NamedTuple

from django import template
from django.conf import settings
from django.db.models import QuerySet
from django.db.models.expressions import RawSQL
from django.urls import reverse

from hikaseki.contracts.models import Retailer
from hikaseki.core._scoping import seeing_as
from hikaseki.notices.models import Letterhead
from hikaseki.portal.queries.access import retailer_of_user
from hikaseki.portal.templatetags.portal import RETAILER_COOKIE

register = template.Library()


class Brand(NamedTuple):
    name: str
    letterhead: Letterhead | None = None
    logo_url: str = ""


@register.simple_tag(takes_context=True)
def branding(context: Any) -> Brand:
    """The retailer in whose name the page appears, or else the installation."""
    retailer = _retailer(context)
    if retailer is None:
        return Brand(settings.HIKASEKI_SITE_NAME)
    letterhead = getattr(retailer, "letterhead", None) or Letterhead(retailer=retailer)
    logo = getattr(retailer, "logo", None)
    logo_url = reverse("portal:logo", args=[logo.sha256]) if logo else ""
    return Brand(retailer.name, letterhead, logo_url)


def _retailer(context: Any) -> Retailer | None:
    """The page's, the user's, the one that this browser last visited, or the only one."""
    known, request = context.get("retailer"), context.get("request")
    if known is None and not hasattr(request, "user"):
        return None
    if "retailer" not in context:
        known = retailer_of_user(request.user)
    if known:
        return _dressed(Retailer.objects.filter(pk=known.pk)).first()
    in_use = list(_dressed(Retailer.objects.filter(pk__in=_ids_in_use())))
    visited = request.COOKIES.get(RETAILER_COOKIE)
    return next((each for each in in_use if each.code == visited or len(in_use) == 1), None)


@cache
def _ids_in_use() -> RawSQL:
    """Django takes longer to compose this query than to draw the page, so it does so once."""
    with seeing_as(None):
        return RawSQL(*Retailer.objects.in_use().order_by().values("pk").query.sql_with_params())


def _dressed(retailers: QuerySet[Retailer]) -> QuerySet[Retailer]:
    return retailers.select_related("letterhead", "logo").defer("logo__image")
