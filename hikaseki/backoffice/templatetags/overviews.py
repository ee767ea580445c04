"""Lets the contract's page show what the later apps hold, which `contracts` may not import."""

from django import template

from hikaseki.backoffice.queries.contract import ContractOverview
from hikaseki.contracts.models import Contract
from hikaseki.core import clock

register = template.Library()


@register.simple_tag
def contract_overview(contract: Contract) -> ContractOverview:
    return ContractOverview(contract, as_of=clock.today())
