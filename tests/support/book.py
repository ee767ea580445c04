"""Small books for tests, written through the real operations."""

from datetime import date
from decimal import Decimal
from itertools import count

from hikaseki.contracts.models import Contract, ContractTerms, Customer, Plan, Site
from hikaseki.contracts.operations.contracts import create_contract

_serial = count(1)

# What each plan needs at least: the site's area and voltage, the main plan, and the terms.
_USUAL = {
    "ntt-ae-value": ("03", "high", "", {"ratio": "100", "unit_price": "1.15"}),
    "ci-green-basic": ("03", "low", "", {"unit_price": "1.10"}),
    "kiwami": ("03", "high", "", {}),
    "ishizue": ("03", "high", "", {}),
    "eneos-carbon-free": ("03", "low", "東京Vプラン", {}),
    "okinawa-co2-free": ("10", "high", "", {"ratio": "100", "unit_price": "1.15"}),
}


def day(text):
    return date.fromisoformat(text) if isinstance(text, str) else text


def make_customer(**fields):
    serial = next(_serial)
    usual = {
        "number": f"TK{serial:05}",
        "name": f"見本商事{serial}",
        "email": f"k{serial}@example.com",
    }
    return Customer.objects.create(**{**usual, **fields})


def make_site(*, area="03", voltage="high", metering_day=1, **fields):
    serial = next(_serial)
    usual = {"supply_point": f"{area}{serial:020}", "name": f"第{serial}事業所"}
    return Site.objects.create(voltage=voltage, metering_day=metering_day, **{**usual, **fields})


def make_contract(
    plan,
    first_day="2025-04-01",
    last_day=None,
    *,
    customer=None,
    site=None,
    metering_day=1,
    **fields,
):
    """`fields` may name those of the contract and those of its terms."""
    area, voltage, main_plan, usual_terms = _USUAL.get(plan, _USUAL["kiwami"])
    term_names = {field.name for field in ContractTerms._meta.fields}
    terms = {**usual_terms, **{name: fields.pop(name) for name in term_names & set(fields)}}
    for name in ("ratio", "unit_price"):
        if terms.get(name) is not None:
            terms[name] = Decimal(terms[name])
    contract = Contract(
        plan=Plan.objects.get(code=plan),
        customer=customer or make_customer(),
        site=site or make_site(area=area, voltage=voltage, metering_day=metering_day),
        first_day=day(first_day),
        last_day=day(last_day),
        **{"number": f"TC{next(_serial):05}", "main_plan": main_plan, **fields},
    )
    return create_contract(contract=contract, terms=ContractTerms(**terms))
