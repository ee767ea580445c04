"""A made-up month and notice for a plan, by the code that bills and notifies.

Call these inside a transaction that is rolled back: some save the figures that a notice needs.
"""

import json
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from hikaseki.billing.models import Hold
from hikaseki.billing.queries.rates import entered_rates
from hikaseki.billing.rules.inputs import OptionInputs
from hikaseki.billing.rules.lines import HeldLine, Line, Metered, Option, Terms, lines_due
from hikaseki.billing.rules.rates import Meter, Rate, RateKind, Rates, loss_key
from hikaseki.billing.rules.working import Step, option_working
from hikaseki.certificates.rules.vocabulary import LotKind, Tier
from hikaseki.contracts.choices import Area, SourceType
from hikaseki.contracts.models import Customer, Plan
from hikaseki.contracts.rules.metering import plan_year_period
from hikaseki.contracts.rules.vocabulary import Voltage, YearRule
from hikaseki.core.errors import Refusal
from hikaseki.core.periods import Month, fiscal_year, fiscal_year_of
from hikaseki.notices.kinds.attributes import _title as attribute_title
from hikaseki.notices.kinds.balance_certificate import _title as balance_title
from hikaseki.notices.kinds.composition import PLANNED, CompositionNotices
from hikaseki.notices.kinds.lifecycle.price_revisions import PlanPriceRevisions
from hikaseki.notices.kinds.price_announcement import PriceAnnouncements
from hikaseki.notices.letters import compose_letter, letterheads, render_letters
from hikaseki.notices.models.disclosure import CertificateUse
from hikaseki.notices.rules import yearly
from hikaseki.notices.rules.blocks import Block, callout
from hikaseki.notices.rules.coverage import Cover, Plant, SiteYear

_METER = Meter(Area.TOKYO.value, Voltage.HIGH.value, 1)
_CUSTOMER = {
    "number": "K0000000",
    "name": "見本株式会社",
    "postal_code": "000-0000",
    "address": "見本県見本市見本町1-2-3",
}
_TRIAL_REVISION_YEN = Decimal("0.1")


@dataclass(frozen=True)
class TrialFigures:
    """What a contract, its reading and others' rates would supply."""

    kwh: int
    unit_price: Decimal | None = None
    ratio: Decimal | None = None
    minimum_kwh: int | None = None
    loss_percent: Decimal | None = None
    trading_fee: Decimal | None = None


def trial_charge(plan: Plan, figures: TrialFigures, *, as_of: date) -> tuple[Line, list[Step]]:
    """The first month at the plan's price, or this month, with its working."""
    price = plan.prices.first()
    month = Month.of(price.starts_on if price else as_of)
    first, last = month.first_day, month.last_day
    own = (RateKind.PLAN, RateKind.PRICE, RateKind.TAX)
    rates = [rate for rate in entered_rates() if rate.kind in own]
    year_starts = fiscal_year(fiscal_year_of(first)).start.isoformat()
    for kind, key, value in (
        (RateKind.LOSS, loss_key(_METER.area, Voltage.HIGH), figures.loss_percent),
        (RateKind.TRADING_FEE, "", figures.trading_fee),
    ):
        if value is not None:
            rates.append(Rate(kind, key, year_starts, str(value)))
    terms = Terms(first, figures.ratio, None, figures.minimum_kwh, figures.unit_price)
    option = Option(0, 0, plan.pk, first, None, False, [terms])
    reading = Metered(first, last, Decimal(figures.kwh), Decimal(0))
    [line] = lines_due(option, _METER, first, [reading], Rates(rates))
    if isinstance(line, HeldLine):
        reason = Hold(reason=line.reason).get_reason_display()
        raise Refusal(_("The trial month cannot be charged: %(reason)s") % {"reason": reason})
    return line, option_working(
        OptionInputs.from_stored(json.loads(line.inputs)),
        read_on=line.read_on,
        volume_clause=plan.volume_clause,
        amount_clause=plan.amount_clause,
    )


def trial_notice(plan: Plan, month: Line, *, as_of: date) -> bytes:
    """The plan's chief notice on its retailer's letterhead, for twelve such months."""
    title, blocks = _content(plan, month, as_of)
    letter = compose_letter(
        letterhead=letterheads([plan.retailer_id])[plan.retailer_id],
        customer=Customer(**_CUSTOMER),
        title=title,
        blocks=[callout("この書面は見本です。お客さま、発電設備、数値は仮のものです。"), *blocks],
        dated=as_of,
        mark="見本",
    )
    return render_letters([letter], dated=as_of)


def _content(plan: Plan, month: Line, as_of: date) -> tuple[str, list[Block]]:
    year = fiscal_year_of(month.first_day)
    if plan.owes_attribute_notice:
        return attribute_title(year), yearly.attribute_notice(_customer_year(plan, month, year))
    if plan.owes_balance_certificate:
        return balance_title(year), yearly.balance_certificate(_customer_year(plan, month, year))
    key = f"{plan.pk}:{year}"
    if plan.owes_price_announcement:
        [draft] = PriceAnnouncements().drafts(key=key, ids=[0], as_of=as_of)
        return draft.title, list(draft.blocks)
    if plan.owes_composition_notice:
        plan.disclosures.create(year=year).planned_certificates.create(
            use=CertificateUse.RENEWABLE, source_type=SourceType.SOLAR, percent=100
        )
        [draft] = CompositionNotices().drafts(key=f"{key}:{PLANNED}", ids=[0], as_of=as_of)
        return draft.title, list(draft.blocks)
    # With no yearly notice, what customers are likeliest to get is a revised price.
    april = fiscal_year(max(year, fiscal_year_of(as_of)) + 1).start
    revised = plan.prices.get().unit_price + _TRIAL_REVISION_YEN
    plan.prices.create(starts_on=april, unit_price=revised)
    [news] = (each for each in PlanPriceRevisions().announcements(since=april) if each.plan == plan)
    return news.title, list(news.blocks)


def _customer_year(plan: Plan, month: Line, year: int) -> yearly.CustomerYear:
    kwh = 12 * month.green_kwh
    plant = Plant("A000000A00", "見本太陽光発電所", "太陽光", "見本県見本市", date(year - 3, 4, 1))
    site = SiteYear(
        contract_number="C0000000",
        name="見本工場",
        supply_point=_METER.area.ljust(22, "0"),
        period=plan_year_period(YearRule(plan.year_rule), year, _METER.metering_day),
        green_kwh=kwh,
        covers=[Cover(Tier.PROMISED, LotKind.FIT, "L0000000", plant, kwh)] if kwh else [],
    )
    return yearly.CustomerYear(plan.name, plan.notice_clause, plan.holder.name, year, [site])
