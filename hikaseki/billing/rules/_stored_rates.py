"""The format of `BillingState.rates`, read so that an upgrade alone looks like no change."""

from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any

from hikaseki.billing.rules.rates import PlanRules, Rate, RateKind


def _with_transition_of_2019(rates: list[Rate]) -> list[Rate]:
    """Gives the 10% tax rate the transitional period that a migration gives its row."""
    return [
        rate._replace(value=[rate.value, "2019-10-31"])
        if rate == Rate(RateKind.TAX, "", "2019-10-01", "10.0000")
        else rate
        for rate in rates
    ]


# Each step rewrites one version's rates as the next would have stored them. A dropped kind or
# field needs no step, nor does a new field of `PlanRules` whose default means "as before".
UPGRADES: list[Callable[[list[Rate]], list[Rate]]] = [_with_transition_of_2019]


def to_stored(rates: list[Rate]) -> dict[str, Any]:
    return {"version": len(UPGRADES) + 1, "rates": rates}


def from_stored(stored: Any) -> list[Rate]:
    if not isinstance(stored, dict):
        stored = {"version": 1, "rates": stored or []}
    rates = [Rate(*rate) for rate in stored["rates"]]
    for upgrade in UPGRADES[stored["version"] - 1 :]:
        rates = upgrade(rates)
    kinds = set(RateKind)
    return [_with_current_fields(rate) for rate in rates if rate.kind in kinds]


def _with_current_fields(rate: Rate) -> Rate:
    if rate.kind != RateKind.PLAN:
        return rate
    kept = {
        each.name: rate.value[each.name] for each in fields(PlanRules) if each.name in rate.value
    }
    return rate._replace(value=asdict(PlanRules(**kept)))
