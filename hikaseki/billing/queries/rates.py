"""The plan-wide rates: as staff have entered them, and as billing last adopted them."""

import json
from dataclasses import fields
from datetime import date
from functools import lru_cache

from django.db.models import F

from hikaseki.billing.models import BillingState, LossRate, TaxRate, TradingFee
from hikaseki.billing.queries._go_live import go_live_by_plan
from hikaseki.billing.rules._stored_rates import from_stored
from hikaseki.billing.rules.rates import PlanRules, Rate, RateKind, Rates, loss_key
from hikaseki.contracts.models import CertificateFee, Plan, PlanPrice, Suspension
from hikaseki.contracts.rules._price_rules import PRICE_RULES
from hikaseki.core._dated import change_days
from hikaseki.core._read_once import read_once
from hikaseki.core._scoping import seeing_as
from hikaseki.core.periods import fiscal_year


@seeing_as(None)
@read_once
def entered_rates() -> list[Rate]:
    """The rates as staff have them now: every retailer's, to be compared with the adopted ones."""
    rates = []

    def add(kind: RateKind, key: object, starts_on: date, value: object) -> None:
        rates.append(Rate(kind.value, str(key), starts_on.isoformat(), value))

    plans = Plan.objects.annotate(payment_days=F("retailer__payment_days")).order_by().in_bulk()
    for _pk, plan in sorted(plans.items()):
        for day in (date.min, *change_days(plan.later_changes)):
            rules = {field.name: getattr(plan.on(day), field.name) for field in fields(PlanRules)}
            add(RateKind.PLAN, plan.pk, day, rules)
        add(RateKind.PAYMENT_DAYS, plan.pk, date.min, plan.payment_days)
    priced = [pk for pk, plan in plans.items() if plan.price_basis in PRICE_RULES]
    for price in PlanPrice.objects.filter(plan__in=priced):
        price.plan = plans[price.plan_id]
        first, tiers = str(price.unit_price), [[kwh, str(yen)] for kwh, yen in price.tariff.tiers]
        add(RateKind.PRICE, price.plan_id, price.starts_on, [first, *tiers] if tiers else first)
    for fee in CertificateFee.objects.all():
        add(RateKind.CERTIFICATE_FEE, fee.plan_id, fee.starts_on, fee.yen)
    for suspension in Suspension.objects.filter(contract=None).order_by("pk"):
        days = suspension.period
        add(RateKind.SUSPENSION, suspension.plan_id, days.start, days.end.isoformat())
    for loss in LossRate.objects.all():
        add(RateKind.LOSS, loss_key(loss.area, loss.voltage), loss.starts_on, str(loss.percent))
    for trading in TradingFee.objects.all():
        add(RateKind.TRADING_FEE, "", fiscal_year(trading.fiscal_year).start, str(trading.unit_fee))
    for tax in TaxRate.objects.all():
        percent, until = str(tax.percent), tax.transition_last_day
        add(RateKind.TAX, "", tax.starts_on, [percent, until.isoformat()] if until else percent)
    for plan_id, day in go_live_by_plan().items():
        add(RateKind.GO_LIVE, plan_id, date.min, day.isoformat())
    return rates


@read_once
def adopted_rates() -> list[Rate]:
    """The rates as the latest run found them."""
    return from_stored(BillingState.objects.values_list("rates", flat=True).first())


def rates_in_use() -> Rates:
    """The adopted rates, ready to price with. One object while they stay, to keep its cache."""
    return _parsed_rates(json.dumps(adopted_rates()))


@lru_cache(maxsize=1)
def _parsed_rates(rates: str) -> Rates:
    return Rates(Rate(*rate) for rate in json.loads(rates))


# Released name.
adopted_rate_book = rates_in_use
