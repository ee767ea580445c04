from typing import Any

from django import template
from django.conf import settings

from hikaseki.contracts.models import Retailer
from hikaseki.portal.queries.access import retailer_of_user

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
            retailer = Retailer.objects.filter(code=code).first()
    return retailer.name if retailer else settings.HIKASEKI_SITE_NAME
