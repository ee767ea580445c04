"""The one search box."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.db.models import Model, Q, QuerySet

from hikaseki.certificates.models import Facility, Lot
from hikaseki.contracts.models import Contract, Customer, Site
from hikaseki.core._scoping import current_scope, visible
from hikaseki.core.search import _parts, clean_term, code_condition, could_be_number
from hikaseki.core.text import fold
from hikaseki.notices.models import Notice
from hikaseki.portal.models import Membership

MOST_OF_A_KIND = 20

_NUMBERS: dict[type[Model], str] = {
    Contract: "number",
    Customer: "number",
    Site: "supply_point",
    Notice: "number",
    Lot: "number",
    Facility: "code",
}
_NAMED = (Customer, Site, Facility)
_RELATED: dict[type[Model], list[str]] = {
    Contract: ["customer", "site", "plan"],
    Notice: ["customer"],
    Lot: ["holder"],
}


@dataclass(frozen=True)
class Findings:
    # By model name, each at most `MOST_OF_A_KIND`.
    rows: dict[str, list[Any]]
    has_more: bool
    # The one record whose number was typed in full.
    exact: Model | None


def find(*, term: str, may_view: Callable[[type[Model]], bool]) -> Findings:
    """A whole number ends the search. Otherwise any part of a number, name or address will do."""
    if not (term := clean_term(term)):
        return Findings({}, False, None)
    numbers = {model: field for model, field in _NUMBERS.items() if may_view(model)}
    found = {
        model: _first(model, code_condition(f"^{field}", term)) for model, field in numbers.items()
    }
    exact = [
        row
        for model, field in numbers.items()
        if found[model]
        for row in _first(model, code_condition(f"={field}", term))
    ]
    for row in exact:
        found[type(row)].insert(0, row)
    if not (exact and could_be_number(term)):
        for model, field in numbers.items():
            fields = [f"^{field}", "name_key"] if model in _NAMED else [f"^{field}"]
            for lookup in (each for name in fields for each in _parts(model, name, term)):
                if len(set(found[model])) <= MOST_OF_A_KIND:
                    found[model] += _first(model, Q(lookup))
    if "@" in term and may_view(Customer) and may_view(Membership):
        signs_in = Membership.objects.filter(user__username=fold(term).lower(), revoked_at=None)
        found[Customer] += _first(Customer, Q(pk__in=signs_in.values("customer")))
    if may_view(Contract):
        found[Contract] += _first(Contract, Q(customer__in=found.get(Customer, [])))
        found[Contract] += _first(Contract, Q(site__in=found.get(Site, [])))
    # The closest matches were found first.
    distinct = {model: list(dict.fromkeys(rows)) for model, rows in found.items()}
    return Findings(
        rows={
            str(model._meta.model_name): rows[:MOST_OF_A_KIND]
            for model, rows in distinct.items()
            if rows
        },
        has_more=any(len(rows) > MOST_OF_A_KIND for rows in distinct.values()),
        exact=exact[0] if len(exact) == 1 else None,
    )


def _first(model: type[Model], condition: Q) -> list[Any]:
    # Unordered, so that the database stops at the first few.
    rows: QuerySet[Any] = visible(model._base_manager.filter(condition), current_scope()).order_by()
    if related := _RELATED.get(model):
        rows = rows.select_related(*related)
    return sorted(rows[: MOST_OF_A_KIND + 1], key=lambda row: row.pk)
