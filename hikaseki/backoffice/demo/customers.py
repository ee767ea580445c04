"""The demo's customers, their contracts, and what their meters read. Every name is invented."""

import random
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import Any

from hikaseki.backoffice.demo.company import (
    BASIC,
    FOUNDATION,
    HOME,
    ISLAND,
    MAIN_PLAN,
    PREMIUM,
    VALUE,
)
from hikaseki.backoffice.demo.stock import NAMED_FACILITY
from hikaseki.billing.models import Reading
from hikaseki.contracts.models import Contract, ContractTerms, Customer, Plan, Site
from hikaseki.contracts.operations.contracts import create_contract, save_site
from hikaseki.contracts.rules.metering import cycle_period, plan_year_period
from hikaseki.contracts.rules.vocabulary import Voltage, YearRule
from hikaseki.core.periods import Month

# Usage by month, January first, in percent of a site's usual.
SEASONS = (112, 106, 96, 88, 86, 98, 120, 124, 104, 88, 88, 104)


@dataclass(frozen=True)
class Supply:
    site: str
    plan: str
    area: str
    metering_day: int
    usual_kwh: int
    terms: dict[str, Any] = field(default_factory=dict)

    @property
    def voltage(self) -> Voltage:
        if self.usual_kwh < 5_000:
            return Voltage.LOW
        return Voltage.HIGH if self.usual_kwh < 300_000 else Voltage.EXTRA_HIGH


def _terms(price: str, ratio: int | None = None, **others: Any) -> dict[str, Any]:
    return {"unit_price": Decimal(price), "ratio": ratio, **others}


CUSTOMERS = {
    ("見本精機株式会社", "東京都千代田区"): [
        Supply("本社", VALUE, "03", 15, 42_000, _terms("1.15", 100)),
        Supply(
            "つくば工場", VALUE, "03", 1, 380_000, _terms("1.65", 50, facility_code=NAMED_FACILITY)
        ),
        Supply("松本工場", VALUE, "04", 20, 160_000, _terms("1.87", 30, non_fit_only=True)),
    ],
    ("見本データセンター合同会社", "千葉県印西市"): [
        Supply(
            "印西センター",
            VALUE,
            "03",
            10,
            520_000,
            _terms("1.43", 100, max_facility_age=15, excludes_co_firing=True),
        ),
    ],
    ("株式会社見本物流", "宮城県仙台市"): [
        Supply("仙台倉庫", VALUE, "02", 31, 68_000, _terms("1.54", 100, source_type="wind")),
        Supply("郡山倉庫", VALUE, "02", 8, 35_000, _terms("1.15", 50)),
    ],
    ("学校法人見本学園", "京都府京都市"): [
        Supply("本校舎", VALUE, "06", 5, 54_000, _terms("1.15", 30)),
    ],
    ("医療法人見本会", "石川県金沢市"): [
        Supply("見本歯科 金沢院", BASIC, "05", 12, 1_900, _terms("1.10")),
        Supply("見本歯科 富山院", BASIC, "05", 18, 1_400, _terms("1.10")),
    ],
    ("見本動物病院", "大阪府吹田市"): [
        Supply("診療所", BASIC, "06", 3, 2_300, _terms("1.10", minimum_kwh=15)),
        Supply("倉庫", BASIC, "06", 3, 12, _terms("1.10", minimum_kwh=15)),
    ],
    ("見本食品株式会社", "愛知県名古屋市"): [
        Supply("名古屋工場", PREMIUM, "04", 1, 120_000),
        Supply("川越工場", PREMIUM, "03", 16, 85_000),
    ],
    ("見本ホテルズ株式会社", "福岡県福岡市"): [Supply("見本ホテル博多", PREMIUM, "09", 7, 96_000)],
    ("見本印刷株式会社", "広島県広島市"): [Supply("印刷工場", FOUNDATION, "07", 22, 47_000)],
    ("見本ストア株式会社", "北海道札幌市"): [
        Supply("札幌店", FOUNDATION, "01", 9, 58_000),
        Supply("旭川店", FOUNDATION, "01", 25, 39_000),
    ],
    ("見本リゾート株式会社", "沖縄県那覇市"): [
        Supply("見本ビーチホテル", ISLAND, "10", 1, 140_000, _terms("1.15", 50)),
        Supply("那覇事務所", ISLAND, "10", 14, 9_000, _terms("1.15", fixed_kwh=5_000)),
    ],
    ("見本酒造株式会社", "沖縄県うるま市"): [
        Supply("蒸留所", ISLAND, "10", 20, 26_000, _terms("1.15", 100))
    ],
    ("見本世帯A", "東京都世田谷区"): [Supply("ご自宅", HOME, "03", 6, 340)],
    ("見本世帯B", "神奈川県横浜市"): [Supply("ご自宅", HOME, "03", 13, 260)],
    ("見本世帯C", "愛知県豊田市"): [Supply("ご自宅", HOME, "04", 19, 450)],
    ("見本 桜", "兵庫県神戸市"): [Supply("ご自宅", HOME, "06", 27, 190)],
    ("見本ベーカリー", "香川県高松市"): [Supply("店舗", HOME, "08", 2, 1_250)],
}
# These get their notices by post.
WITHOUT_MAIL = {"見本動物病院", "見本世帯C"}
LATECOMER = Supply("盛岡倉庫", VALUE, "02", 8, 22_000, {"ratio": 100})
APPLICANT = Supply("第二工場", VALUE, "07", 1, 31_000, _terms("1.26", 50))
# A supply point ends in its position here.
_SUPPLIES = [*chain.from_iterable(CUSTOMERS.values()), LATECOMER, APPLICANT]


def enrol_customers(*, year: int) -> None:
    """Each contract starts with its plan year."""
    plans = Plan.objects.in_bulk(field_name="code")
    for number, ((name, city), supplies) in enumerate(CUSTOMERS.items(), start=1):
        customer = Customer.objects.create(
            number=f"K{number:07}",
            name=name,
            email="" if name in WITHOUT_MAIL else f"k{number}@example.com",
            postal_code=f"000-{number:04}",
            address=f"{city}見本町{number}-1",
        )
        for supply in supplies:
            year_rule = YearRule(plans[supply.plan].year_rule)
            _enrol(customer, supply, plan_year_period(year_rule, year, supply.metering_day).start)


def enrol_without_price(day: date) -> None:
    """Adds a contract whose price is still being negotiated, so that its readings are held."""
    _enrol(Customer.objects.get(name="株式会社見本物流"), LATECOMER, day)


def register_site(supply: Supply) -> Site:
    site = Site(
        supply_point=f"{supply.area}{_SUPPLIES.index(supply) + 1:020}",
        name=supply.site,
        voltage=supply.voltage,
        metering_day=supply.metering_day,
    )
    save_site(site=site)
    return site


def _enrol(customer: Customer, supply: Supply, first_day: date) -> None:
    plan = Plan.objects.get(code=supply.plan)
    contract = Contract(
        number=f"C{_SUPPLIES.index(supply) + 1:07}",
        customer=customer,
        site=register_site(supply),
        plan=plan,
        first_day=first_day,
        main_plan=MAIN_PLAN if plan.requires_listed_main_plan else "",
    )
    create_contract(contract=contract, terms=ContractTerms(**supply.terms))


def contract_at(site_name: str) -> Contract:
    return Contract.objects.get(site__name=site_name)


def readings_read(*, after: date, through: date) -> list[Reading]:
    """The same figures on every run."""
    readings = []
    for contract in Contract.objects.select_related("site").order_by("pk"):
        site = contract.site
        supply = _SUPPLIES[int(site.supply_point[2:]) - 1]
        for cycle in (Month.of(through) - back for back in (2, 1)):
            period = cycle_period(cycle, site.metering_day)
            if after < period.end <= through and period.overlap(contract.period):
                noise = random.Random(f"{site.supply_point} {cycle}").randint(94, 106)
                kwh = supply.usual_kwh * SEASONS[cycle.number - 1] * noise // 10_000
                readings.append(
                    Reading(site=site, first_day=period.start, last_day=period.last_day, kwh=kwh)
                )
    return readings
