"""Lets the pages of `contracts` show what the later apps hold, which it may not import."""

from typing import Any

from django import template
from django.apps import apps
from django.contrib import admin
from django.http import HttpRequest

from hikaseki.backoffice.queries._customer import LONGEST_TIMELINE, TIMELINE_STEP, CustomerOverview
from hikaseki.backoffice.queries.contract import ContractOverview
from hikaseki.contracts.models import Contract, Customer
from hikaseki.core import clock
from hikaseki.core.admin.columns import list_url
from hikaseki.core.search import clean_term

register = template.Library()

# The lists that hold a customer's rows, each with its way to the customer.
_CUSTOMERS_LISTS = {
    "contracts.application": "customer",
    "contracts.contractrequest": "contract__customer",
    "contracts.priceoffer": "contract__customer",
    "billing.hold": "contract__customer",
    "billing.payment": "customer",
    "certificates.coverage": "contract__customer",
    "certificates.shortfalldeclaration": "contract__customer",
    "certificates.settlement": "contract__customer",
    "certificates.settlementpayment": "customer",
    "certificates.bankaccount": "customer",
    "notices.notice": "customer",
    "portal.membership": "customer",
    "portal.invitation": "customer",
}


@register.simple_tag
def contract_overview(contract: Contract) -> ContractOverview:
    return ContractOverview(contract, as_of=clock.today())


@register.simple_tag(name="customer_overview")
def _customer_overview(customer: Customer, request: HttpRequest) -> CustomerOverview:
    asked = request.GET.get("shown", "")[:9]
    return CustomerOverview(
        customer,
        as_of=clock.today(),
        reader=request.user,
        term=clean_term(request.GET.get("q", "")),
        timeline_length=min(int(asked), LONGEST_TIMELINE) if asked.isdecimal() else TIMELINE_STEP,
        notes_only="notes" in request.GET,
    )


@register.simple_tag(name="customer_lists")
def _customer_lists(customer: Customer, request: HttpRequest) -> list[tuple[Any, str]]:
    paths = {apps.get_model(label): path for label, path in _CUSTOMERS_LISTS.items()}
    return [
        (model._meta.verbose_name_plural, list_url(model, **{path: customer.pk}))
        for model, path in paths.items()
        if admin.site.get_model_admin(model).has_view_or_change_permission(request)
    ]
