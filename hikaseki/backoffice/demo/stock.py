"""The demo's power plants, and what it buys from them at each auction."""

from collections import Counter
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from hikaseki.backoffice.demo.company import BASIC, FOUNDATION, HOME, ISLAND, PREMIUM, VALUE
from hikaseki.billing.models import Charge
from hikaseki.certificates.models import AuctionResult, Facility, Lot
from hikaseki.certificates.operations.stock import save_facility, save_lot
from hikaseki.certificates.rules.vocabulary import LotKind
from hikaseki.contracts.choices import SourceType
from hikaseki.contracts.models import Plan

NAMED_FACILITY = "M000001"
# By code: name, source, location, and age in years.
_FACILITIES = {
    NAMED_FACILITY: ("見本つくば太陽光発電所", SourceType.SOLAR, "茨城県つくば市", 6),
    "M000002": ("見本能代風力発電所", SourceType.WIND, "秋田県能代市", 9),
    "M000003": ("見本梓川水力発電所", SourceType.HYDRO, "長野県松本市", 56),
    "M000004": ("見本都城ソーラーパーク", SourceType.SOLAR, "宮崎県都城市", 11),
    "M000005": ("見本九重地熱発電所", SourceType.GEOTHERMAL, "大分県玖珠郡九重町", 19),
    "M000006": ("見本真庭バイオマス発電所", SourceType.BIOMASS, "岡山県真庭市", 8),
    "M000007": ("見本名護太陽光発電所", SourceType.SOLAR, "沖縄県名護市", 7),
    "M000008": ("見本国頭風力発電所", SourceType.WIND, "沖縄県国頭郡国頭村", 12),
}
# What is bought for each plan: the kind, the facility if tracked, and its share in percent.
_MIXES = {
    VALUE: [
        (LotKind.FIT, NAMED_FACILITY, 18),
        (LotKind.FIT, "M000002", 30),
        (LotKind.NON_FIT, "M000003", 16),
        (LotKind.FIT, "M000004", 34),
        (LotKind.FIT, "", 2),
    ],
    BASIC: [(LotKind.FIT, "M000004", 100)],
    PREMIUM: [(LotKind.NON_FIT, "M000005", 40), (LotKind.FIT, "M000006", 60)],
    FOUNDATION: [(LotKind.FIT, "", 100)],
    HOME: [(LotKind.FIT, "", 100)],
    ISLAND: [(LotKind.FIT, "M000007", 65), (LotKind.NON_FIT, "M000008", 35)],
}
_PRICES = {LotKind.FIT: Decimal("0.40"), LotKind.NON_FIT: Decimal("0.90")}


def register_facilities(*, year: int) -> None:
    for code, (name, source_type, city, age) in _FACILITIES.items():
        facility = Facility(
            code=code,
            name=name,
            source_type=source_type,
            location=f"{city}見本{int(code[1:])}-1",
            commissioned_on=date(year - age, 6, 1),
            co_firing="no",
            repowered_on=date(year - 5, 6, 1) if source_type == SourceType.HYDRO else None,
        )
        save_facility(facility=facility)


def record_auction(day: date, *, year: int, number: int) -> None:
    """Invented results, so that the purchase plan has prices."""
    for kind, price in _PRICES.items():
        AuctionResult.objects.create(year=year, round=number, kind=kind, traded_on=day, price=price)


class Buyer:
    """Remembers what it has bought for each plan and year."""

    def __init__(self) -> None:
        self.bought: Counter[tuple[str, int]] = Counter()

    def top_up(self, day: date, *, year: int, short_plan: str = "") -> None:
        """Buys a little over what has been billed so far, but too little for `short_plan`."""
        facilities = Facility.objects.in_bulk(field_name="code")
        for plan in Plan.objects.filter(code__in=_MIXES):
            charges = Charge.objects.filter(plan=plan, plan_year=year)
            green_kwh = charges.aggregate(kwh=Sum("green_kwh", default=0))["kwh"]
            percent = 98 if plan.code == short_plan else 102
            wanted = green_kwh * percent // 100 - self.bought[plan.code, year]
            for kind, facility, share in _MIXES[plan.code] if wanted > 0 else []:
                lot = Lot(
                    number=f"L{year}-{Lot.objects.filter(year=year).count() + 1:03}",
                    holder_id=plan.holder_id,
                    kind=kind,
                    year=year,
                    kwh=round(wanted * share // 100, -1),
                    acquired_on=day,
                    unit_price=_PRICES[kind],
                    facility=facilities.get(facility),
                )
                save_lot(lot=lot)
                self.bought[plan.code, year] += lot.kwh
