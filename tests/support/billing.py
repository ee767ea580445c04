from decimal import Decimal

from django.utils.functional import SimpleLazyObject

from hikaseki.billing.models import Charge, LossRate, Reading, TradingFee
from hikaseki.billing.operations.posting import BillingOrder
from hikaseki.billing.operations.readings import save_reading
from hikaseki.billing.operations.runs import _run
from hikaseki.billing.queries.results import result_of
from hikaseki.contracts.rules.metering import cycle_period
from hikaseki.core.periods import Month
from tests.support.book import day


def add_reading(contract, first, last, kwh, backup_kwh=0):
    reading = Reading(
        site=contract.site,
        first_day=day(first),
        last_day=day(last),
        kwh=Decimal(kwh),
        backup_kwh=Decimal(backup_kwh),
    )
    save_reading(reading=reading)
    return reading


def add_cycles(contract, first_month, kwhs):
    """A reading on the nominal dates of each cycle from `first_month`, such as "2025-04"."""
    cycles = (
        cycle_period(Month.parse(first_month) + index, contract.site.metering_day)
        for index in range(len(kwhs))
    )
    return [
        add_reading(contract, days.start, days.last_day, kwh)
        for days, kwh in zip(cycles, kwhs, strict=True)
    ]


def add_rates(*, loss="4", fee="0", years=range(2023, 2029)):
    """What 極 and 礎 need for a high-voltage site in Tokyo."""
    LossRate.objects.create(
        area="03", voltage="high", starts_on=day("2020-04-01"), percent=Decimal(loss)
    )
    for year in years:
        TradingFee.objects.create(fiscal_year=year, unit_fee=Decimal(fee))


def bill(month):
    """As `run_billing`. Few tests want its report, which is made only when it is first read."""
    month = Month.parse(month)
    runs, _totals = _run(BillingOrder(month, month.last_day))
    return SimpleLazyObject(lambda: result_of(month, runs))


def ledger(contract, *fields, kind=Charge.Kind.OPTION):
    """The contract's lines in the order written, as text; by default, the amounts."""
    charges = contract.charges.filter(kind=kind).order_by("run_id", "first_day", "sequence")
    return [
        " ".join(str(getattr(charge, field)) for field in fields or ["amount"])
        for charge in charges
    ]
