"""The lists that a record's page links to, each filtered to that record and counted."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from django.apps import apps
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest

from hikaseki.core.admin.columns import list_url
from hikaseki.core.counting import Tally, tally

# By owner, the keys that point at it. On a large table, a key must lead an index.
# A customer's and a contract's pages show their rows themselves.
OWNED = {
    "contracts.site": [
        "billing.reading.site",
        "billing.readingcorrection.site",
        "billing.readingacceptance.site",
        "contracts.meteringchange.site",
        "contracts.application.site",
    ],
    "contracts.plan": [
        "contracts.contract.plan",
        "contracts.planprice.plan",
        "contracts.pricingchange.plan",
        "contracts.certificatefee.plan",
        "contracts.eligiblemainplan.plan",
        "contracts.pricerevision.plan",
        "contracts.amendment.plan",
        "contracts.suspension.plan",
        "notices.disclosure.plan",
    ],
    "contracts.retailer": ["contracts.plan.retailer", "notices.letterhead.retailer"],
    "contracts.holder": [
        "contracts.plan.holder",
        "certificates.lot.holder",
        "certificates.allocation.holder",
    ],
    "contracts.pricerevision": ["contracts.priceoffer.revision"],
    "certificates.facility": ["certificates.lot.facility"],
    "certificates.lot": ["certificates.withdrawal.lot"],
    "notices.printbatch": ["notices.delivery.print_batch"],
}


class RelatedList(NamedTuple):
    title: Any
    link: str
    size: Tally


def related_lists(record: Model, request: HttpRequest) -> Iterator[RelatedList]:
    for key in OWNED.get(record._meta.label_lower, ()):
        label, _dot, field = key.rpartition(".")
        model = apps.get_model(label)
        model_admin = admin.site.get_model_admin(model)
        if model_admin.has_view_or_change_permission(request):
            lookup = {f"{field}__id__exact": record.pk}
            rows = model._default_manager.filter(**lookup)
            yield RelatedList(
                model._meta.verbose_name_plural, list_url(model, **lookup), tally(rows)
            )
