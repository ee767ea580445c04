"""The invented retailer, which sells the six plans' rules under names of its own."""

from datetime import date
from decimal import Decimal

from hikaseki.billing.models import LossRate, TradingFee
from hikaseki.contracts.choices import Area
from hikaseki.contracts.models import Holder, Plan, Retailer
from hikaseki.contracts.rules.vocabulary import Voltage
from hikaseki.notices.models import Letterhead

RETAILER = "mihon"
SUPPLIER = "mihon-supply"
MAIN_PLAN = "見本スタンダード"

VALUE = "ntt-ae-value"
BASIC = "ci-green-basic"
PREMIUM = "kiwami"
FOUNDATION = "ishizue"
HOME = "eneos-carbon-free"
ISLAND = "okinawa-co2-free"
_NAMES_AND_HOLDERS = {
    VALUE: ("見本 環境価値セレクト", SUPPLIER),
    BASIC: ("見本 グリーンベーシック", SUPPLIER),
    PREMIUM: ("見本 再エネプレミアム", RETAILER),
    FOUNDATION: ("見本 再エネスタンダード", RETAILER),
    HOME: ("見本 おうちグリーン", RETAILER),
    ISLAND: ("見本 しまの再エネ", RETAILER),
}


def found_company(*, year: int) -> None:
    """Takes the installed plans over, so that no real company's name is on a demo's document."""
    retailer = Retailer.objects.create(code=RETAILER, name="見本でんき株式会社", is_sample=True)
    Letterhead.objects.create(
        retailer=retailer,
        postal_code="000-0000",
        address="東京都港区見本町1-2-3",
        registration_number="A0000",
        department="環境価値サービス窓口",
        phone="00-0000-0000",
        email="green@example.com",
    )
    holders = {
        RETAILER: Holder.objects.create(code=RETAILER, name="見本でんき株式会社"),
        SUPPLIER: Holder.objects.create(
            code=SUPPLIER, name="見本電力卸株式会社", registration_number="Z0000"
        ),
    }
    for plan in Plan.objects.all():
        plan.name, holder = _NAMES_AND_HOLDERS[plan.code]
        plan.retailer, plan.holder = retailer, holders[holder]
        plan.save()
    Retailer.objects.exclude(code=RETAILER).delete()
    Holder.objects.exclude(code__in=holders).delete()

    home = Plan.objects.get(code=HOME)
    home.eligible_main_plans.all().delete()
    for position, area in enumerate(Area):
        home.eligible_main_plans.create(area=area, name=MAIN_PLAN)
        for voltage, percent in ((Voltage.HIGH, "3.6"), (Voltage.EXTRA_HIGH, "1.4")):
            LossRate.objects.create(
                area=area,
                voltage=voltage,
                starts_on=date(year - 1, 4, 1),
                percent=Decimal(percent) + Decimal(position % 4) / 10,
            )


def enter_years_rates(day: date) -> None:
    """Enters, as staff do in January, the rates of the fiscal year that starts in April."""
    Plan.objects.get(code=HOME).prices.update_or_create(
        starts_on=date(day.year, 4, 1),
        defaults={"unit_price": Decimal("2.20") + Decimal("0.05") * (day.year % 4)},
    )
    TradingFee.objects.create(fiscal_year=day.year, unit_fee=Decimal("0.001") * (1 + day.year % 2))
