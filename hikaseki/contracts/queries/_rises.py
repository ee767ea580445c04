"""Rises that are dated in the past, of which customers can have had no notice."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from hikaseki.contracts.models import CertificateFee, Contract, ContractTerms, PlanPrice
from hikaseki.core import formats
from hikaseki.core.periods import fiscal_year_of

Priced = PlanPrice | CertificateFee | ContractTerms


def backdated_rise(row: Priced, *, as_of: date, is_deleted: bool = False) -> str:
    """A warning, if saving or deleting the row would raise what customers pay for past days."""
    figure = "yen" if isinstance(row, CertificateFee) else "unit_price"
    siblings: Any
    if isinstance(row, ContractTerms):
        subject: object = row.contract.number
        siblings, contracts = row.contract.terms, Contract.objects.filter(pk=row.contract_id)
    else:
        subject, contracts = row.plan, row.plan.contracts.all()
        siblings = type(row).objects.filter(plan=row.plan_id)
    before = dict(siblings.values_list("starts_on", figure))
    after = dict(siblings.exclude(pk=row.pk).values_list("starts_on", figure))
    if not is_deleted:
        after[row.starts_on] = getattr(row, figure)
    is_yearly = isinstance(row, PlanPrice) and row.plan.on(row.starts_on).price_rule.is_yearly
    for day in sorted(day for day in before.keys() | after.keys() if day <= as_of):
        old, new = (_in_force(prices, day, is_yearly=is_yearly) for prices in (before, after))
        payers = contracts.filter(Q(last_day=None) | Q(last_day__gte=day), first_day__lte=as_of)
        if old is not None and new is not None and new > old and payers.exists():
            return rise_warning(subject, old, new, day)
    return ""


def rise_warning(subject: object, old: Decimal | int, new: Decimal | int, day: date) -> str:
    shown: Any = formats.number if isinstance(new, int) else formats.unit_price
    return _(
        "%(subject)s rises from %(old)s to %(new)s yen from %(day)s, which is not in the "
        "future. Customers had no notice of this rise. Check the date."
    ) % {"subject": subject, "old": shown(old), "new": shown(new), "day": day}


def _in_force(prices: Mapping[date, Any], day: date, *, is_yearly: bool) -> Any:
    start = max((start for start in prices if start <= day), default=None)
    # A yearly price never rolls over, so a year's first is no rise.
    if start is None or (is_yearly and fiscal_year_of(start) != fiscal_year_of(day)):
        return None
    return prices[start]
