"""Requests, applications and revisions for tests, through the real operations."""

from decimal import Decimal

from hikaseki.contracts.models import Application, ContractRequest, Plan, PriceRevision
from hikaseki.contracts.operations.applications import submit_application
from hikaseki.contracts.operations.requests import accept_request, submit_request
from hikaseki.contracts.operations.revisions import announce_revision
from tests.support.book import day, make_customer, make_site


def _typed(fields):
    def typed(name, value):
        if name.endswith(("_on", "_day")):
            return day(value)
        if name.endswith("plan") and name != "main_plan":
            return Plan.objects.get(code=value)
        return Decimal(value) if name in ("ratio", "unit_price", "price_step") else value

    return {name: typed(name, value) for name, value in fields.items() if value is not None}


def request_for(contract, kind, requested_on, **fields):
    fields = _typed({"requested_on": requested_on, **fields})
    return ContractRequest(contract=contract, kind=kind, **fields)


def ask(contract, kind, requested_on, **fields):
    return submit_request(request=request_for(contract, kind, requested_on, **fields))


def change(contract, requested_on, **fields):
    """A change that is accepted on the day that it is asked for."""
    request = ask(contract, "change", requested_on, **fields)
    accept_request(request=request, answered_on=day(requested_on))
    contract.refresh_from_db()
    return request


def apply_for(plan, applied_on, *, site=None, **fields):
    fields = _typed({"plan": plan, "applied_on": applied_on, **fields})
    application = Application(customer=make_customer(), site=site or make_site(), **fields)
    return submit_application(application=application)


def revise(notified_on, starts_on, unit_price=None, *, plan="ntt-ae-value", only=None, **fields):
    fields = {"notified_on": notified_on, "starts_on": starts_on, "plan": plan, **fields}
    revision = PriceRevision(
        ground="procurement_cost", **_typed(fields | {"unit_price": unit_price})
    )
    announce_revision(revision=revision, contracts=only)
    return revision


def versions(contract):
    """Each version of the terms as "first day ratio price"."""
    return [
        f"{terms.starts_on} {terms.ratio.normalize():f} {terms.unit_price.normalize():f}"
        for terms in contract.terms.all()
    ]


def last_day(contract):
    contract.refresh_from_db()
    return contract.last_day and str(contract.last_day)
