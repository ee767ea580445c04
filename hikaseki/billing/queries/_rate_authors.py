"""Finding the edit or import behind a plan-wide rate that billing finds changed."""

from dataclasses import fields
from datetime import date
from itertools import pairwise
from typing import Any

from hikaseki.billing.models import LossRate, TaxRate, TradingFee
from hikaseki.billing.rules.rates import PlanRules, Rate, RateKind
from hikaseki.contracts.models import (
    CertificateFee,
    Plan,
    PlanPrice,
    PricingChange,
    Retailer,
    Suspension,
)
from hikaseki.core.models import Change


def change_behind(rate: Rate) -> Change | None:
    """The latest change to the figures of a rate that is new or gone. None if SQL made it."""
    if rate.kind == RateKind.GO_LIVE:
        return None
    model, key, figures = _source_of(rate)
    row_id = model.history.filter(**key).order_by("history_id").values_list("id", flat=True).last()
    versions = model.history.filter(id=row_id).order_by("-history_id")
    states = [
        (change_id, None if sign == "-" else tuple(values))
        for change_id, sign, *values in versions.values_list("change", "history_type", *figures)
    ]
    if not states or states[0][1] != model.objects.filter(pk=row_id).values_list(*figures).first():
        return None
    for (change_id, after), (_earlier, before) in pairwise([*states, (None, None)]):
        if after != before:
            return Change.objects.filter(pk=change_id or 0).first()
    return None


def _source_of(rate: Rate) -> tuple[Any, dict[str, Any], list[str]]:
    """The rate's table, the values that find its row, and the columns that billing reads."""
    day = date.fromisoformat(rate.starts_on)
    of_plan = {"plan": rate.key, "starts_on": day}
    area, _slash, voltage = rate.key.partition("/")
    if rate.kind == RateKind.PLAN and day == date.min:
        return Plan, {"id": rate.key}, [field.name for field in fields(PlanRules)]
    if rate.kind == RateKind.PAYMENT_DAYS:
        retailers = Plan.objects.filter(pk=rate.key).values("retailer")
        return Retailer, {"id__in": retailers}, ["payment_days"]
    if rate.kind == RateKind.SUSPENSION:
        key = {"plan": rate.key, "contract": None, "first_day": day}
        return Suspension, key, ["first_day", "last_day"]
    sources: dict[str, tuple[Any, dict[str, Any]]] = {
        RateKind.PLAN: (PricingChange, of_plan),
        RateKind.PRICE: (PlanPrice, of_plan),
        RateKind.CERTIFICATE_FEE: (CertificateFee, of_plan),
        RateKind.LOSS: (LossRate, {"area": area, "voltage": voltage, "starts_on": day}),
        RateKind.TRADING_FEE: (TradingFee, {"fiscal_year": day.year}),
        RateKind.TAX: (TaxRate, {"starts_on": day}),
    }
    model, key = sources[rate.kind]
    return model, key, [field.attname for field in model._meta.fields]
