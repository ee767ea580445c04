"""Setting up one's own company, and its plans as copies of the published ones."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from hikaseki.contracts import catalogue
from hikaseki.contracts.choices import Area
from hikaseki.contracts.models import CertificateFee, Holder, Plan, PlanPrice, Retailer
from hikaseki.contracts.queries.requests import date_problem
from hikaseki.core._journal import one_change
from hikaseki.core._listed import is_template
from hikaseki.core.imports.cells import spelling_key
from hikaseki.core.locks import Lock, lock
from hikaseki.core.text import match_key

_Named = TypeVar("_Named", Retailer, Holder)


@one_change
def save_company(
    *,
    retailer: Retailer | None,
    code: str,
    name: str,
    payment_days: int,
    supplier_code: str = "",
    supplier_name: str = "",
) -> Retailer:
    """Adds or edits a retailer with its holder: itself, unless it names a supplier.

    A template's code adopts that company. Plans that have no contract yet follow a new holder.
    """
    lock(Lock.CONTRACTS)
    if retailer is None:
        retailer = _with_code(Retailer, code)
        if retailer.pk and not is_template(retailer):
            raise ValidationError({"code": _("A company with this code is already set up.")})
    if supplier_code.casefold() == retailer.code.casefold():
        raise ValidationError({"supplier_code": _("Give the supplier a code of its own.")})
    former, holder = holder_of(retailer), _with_code(Holder, supplier_code or retailer.code)
    retailer.payment_days, retailer.holder = payment_days, holder
    _save_named(holder, supplier_name or name, "supplier_name" if supplier_code else "name", former)
    _save_named(retailer, name, "name")
    if former and former != holder:
        for plan in retailer.plans.filter(holder=former):
            if not plan.contracts.exists():
                plan.holder = holder
                plan.save()
        in_use = (former.plans, former.retailers, former.lots, former.allocations)
        if not any(rows.exists() for rows in in_use):
            former.delete()
    return retailer


def holder_of(retailer: Retailer) -> Holder | None:
    """Whose certificates its new plans draw on: as set up, or else as its latest plan does."""
    latest = retailer.plans.last() if retailer.pk else None
    return retailer.holder or (latest.holder if latest else None)


def _with_code(model: type[_Named], code: str) -> _Named:
    return model.objects.filter(code__iexact=code).first() or model(code=code)


def _save_named(record: Any, name: str, field: str, replaces: Any = None) -> None:
    """Files name a record by code or by name, so no two in use may share either."""
    keys = {spelling_key(name), spelling_key(record.code)}
    others = type(record).objects.in_use().exclude(pk=record.pk).exclude(pk=(replaces or record).pk)
    for taken in others.values("code", "name"):
        if keys & {*map(spelling_key, taken.values())}:
            message = _("%(name)s (code %(code)s) is already registered, and too much alike.")
            raise ValidationError({field: message % taken})
    record.name, record.installed_as_template = name, False
    record.full_clean()
    record.save()


def blank_copy(published: catalogue.PublishedPlan) -> Plan:
    """The published rules, unsaved, without what only makes sense in its publisher's terms."""
    own = {"name", "deferred_if_applied_by"}
    rules = {
        n: v for n, v in published.fields.items() if n not in own and not n.endswith("_clause")
    }
    return Plan(**rules)


@one_change
def copy_plan(
    *,
    published: catalogue.PublishedPlan,
    retailer: Retailer,
    fields: Mapping[str, Any],
    unit_price: Decimal | None = None,
    starts_on: date | None = None,
    fee_yen: int | None = None,
    main_plans: Sequence[str] = (),
) -> Plan:
    """Saves a plan of the retailer's own, with its price. `fields` are those that differ."""
    lock(Lock.CONTRACTS)
    plan = blank_copy(published)
    plan.retailer, plan.requires_listed_main_plan = retailer, bool(main_plans)
    for name, value in fields.items():
        setattr(plan, name, value)
    if problem := date_problem(starts_on):
        raise ValidationError({"starts_on": problem})
    _save_named(plan, plan.name, "name")
    rows: list[Any] = []
    if starts_on and unit_price is not None and not plan.price_rule.is_per_contract:
        rows.append(PlanPrice(plan=plan, starts_on=starts_on, unit_price=unit_price))
    if starts_on and fee_yen is not None:
        rows.append(CertificateFee(plan=plan, starts_on=starts_on, yen=fee_yen))
    rows += [
        plan.eligible_main_plans.model(plan=plan, area=area, name=name)
        for area in ([plan.only_area] if plan.only_area else Area.values)
        for name in {match_key(name): name for name in main_plans}.values()
    ]
    for row in rows:
        row.full_clean()
        row.save()
    return plan
