"""The workbook for any twelve months: its tables add up, and no two periods share a kWh."""

import io
import random
from collections import Counter
from decimal import Decimal

import openpyxl
import pytest

from hikaseki.core.periods import Month
from hikaseki.notices.reporting._period import ReportPeriod
from hikaseki.notices.reporting._report import customer_report
from hikaseki.notices.reporting.workbook import _workbook_of
from hikaseki.portal.models import Membership
from tests.support.allocating import billed_contract, correct
from tests.support.billing import add_cycles, bill
from tests.support.book import day, make_contract, make_customer, make_site
from tests.support.certificates import allocate, make_facility, make_lot, withdraw
from tests.support.portal import as_customer
from tests.support.sample import import_text

pytestmark = pytest.mark.usefixtures("plans")

GREEN, COVERED, SHORT = "環境価値電力量(kWh)", "証書等の割当量(kWh)", "不足量(kWh)"
KINDS = (
    "うち再エネ指定の非化石証書(kWh)",
    "うちJ-クレジット(kWh)",
    "うち再エネ指定なしの非化石証書(kWh)",
)
FACTOR = "年度,登録番号,メニュー名,基礎排出係数,調整後排出係数,プラン\n"
FACTOR += "2025,A0009,メニューA,0.000111,0.000022,ntt-ae-value"


def sheets_of(content):
    book = openpyxl.load_workbook(io.BytesIO(content))
    tables = {sheet.title: list(sheet.values) for sheet in book}
    return {
        name: [dict(zip(headers, row, strict=True)) for row in body]
        for name, (headers, *body) in tables.items()
    }


def opened(customer, period, *, language="ja", as_of="2026-07-01"):
    is_year = isinstance(period, int)
    period = ReportPeriod(period) if is_year else ReportPeriod(first_month=Month.parse(period))
    report = customer_report(parties=[(customer, None)], period=period, as_of=day(as_of))
    return sheets_of(_workbook_of(report, language))


def summary(sheets):
    return dict(row.values() for row in next(iter(sheets.values())))


def total(rows, header):
    return sum(row[header] or 0 for row in rows)


def cdp_kwh(sheets):
    """The kWh of the purchases, and of the totals beneath them by name."""
    rows = [(row, row["電力量(MWh)"]) for row in sheets["CDP"]]
    kwh = [(row, int(Decimal(str(mwh)) * 1000)) for row, mwh in rows if mwh is not None]
    totals = {row["証書等の種類"]: figure for row, figure in kwh if not row["電源種別"]}
    return sum(figure for row, figure in kwh if row["電源種別"]), totals


def check_sums(sheets):
    figures = summary(sheets)
    for header in ("使用電力量(kWh)", GREEN, COVERED, *KINDS, SHORT, "証書等のない使用電力量(kWh)"):
        assert total(sheets["需要場所別"], header) == total(sheets["月別"], header)
        assert total(sheets["月別"], header) == figures[header]
    for row in (*sheets["需要場所別"], *sheets["月別"]):
        if row[COVERED] is not None:
            assert sum(row[kind] for kind in KINDS) == row[COVERED] == row[GREEN] - row[SHORT]
            assert row[SHORT] >= 0
    waiting = figures.get("割当が未確定の環境価値電力量(kWh)", 0)
    assert figures[COVERED] + figures[SHORT] + waiting == figures[GREEN]
    purchases, totals = cdp_kwh(sheets)
    assert total(sheets["発電設備別"], "割当量(kWh)") == purchases == figures[COVERED]
    assert totals.pop("合計") == sum(totals.values()) == purchases


def by_lot(sheets):
    found = Counter()
    for row in sheets["発電設備別"]:
        found[row["契約番号"], row["証書番号"]] += row["割当量(kWh)"]
    return found


@pytest.mark.parametrize("seed", range(3))
def test_on_generated_books_every_table_adds_up_and_periods_share_no_kwh(seed):
    draw, customer = random.Random(seed), make_customer()
    plants = [make_facility(commissioned_on=built) for built in ("1990-01-01", "2020-01-01", None)]
    for named in ("", "", plants[0].code):
        site = make_site(metering_day=draw.choice([1, 10, 25]))
        first_day = f"2025-04-{site.metering_day:02}"
        terms = {"ratio": str(draw.randint(30, 100)), "facility_code": named}
        contract = make_contract("ntt-ae-value", first_day, customer=customer, site=site, **terms)
        add_cycles(contract, "2025-04", [draw.randint(600, 1000) for _ in range(14)])
    bill("2026-06")
    lots = [make_lot("ennet", draw.randint(300, 3000), facility=each) for each in (*plants, None)]
    make_lot("ennet", 333, "j_credit", year=None, acquired_on="2025-09-01")
    allocation = allocate()
    month = draw.randint(7, 12)
    year, early, late = (
        opened(customer, period) for period in (2025, f"2024-{month}", f"2025-{month}")
    )
    for sheets in (year, early, late):
        check_sums(sheets)
    lines = allocation.lines.values_list("contract__number", "source__number", "kwh")
    assert by_lot(early) + by_lot(late) == by_lot(year) == {(c, lot): n for c, lot, n in lines}

    withdraw(lots[1], 101)
    check_sums(opened(customer, 2025))


def test_a_month_bears_its_share_of_the_shortfall_and_the_running_year_is_provisional():
    contract = billed_contract("C1", *[100] * 12, 50)
    bill("2026-05")
    make_lot("ennet", 900)
    allocate()
    assert summary(opened(contract.customer, 2025))["暫定・確定"] == "確定"
    sheets = opened(contract.customer, "2026-01")
    assert [
        (row["対象月"], row[COVERED], row[SHORT], row["暫定・確定"]) for row in sheets["月別"]
    ] == [
        ("2026-01", 75, 25, "確定"),
        ("2026-02", 75, 25, "確定"),
        ("2026-03", 75, 25, "確定"),
        ("2026-04", None, None, "暫定"),
    ]
    assert "【暫定】2026年1月～2026年12月" in summary(sheets)["資料名"]


def test_it_claims_no_more_than_is_billed_after_a_correction():
    contract = billed_contract("C1", 1000, *[0] * 11)
    make_lot("ennet", 1000)
    allocate()
    correct(contract, 400)
    sheets = opened(contract.customer, 2025)
    check_sums(sheets)
    assert (summary(sheets)[COVERED], summary(sheets)["暫定・確定"]) == (400, "暫定")


def test_another_plant_is_not_called_the_named_one_and_cdp_has_each_plant_s_facts():
    named = make_facility("F1", name="見本第一発電所", commissioned_on="2010-06-01")
    old = make_facility(source_type="biomass", commissioned_on="1999-06-01", co_firing="yes")
    rebuilt = make_facility(commissioned_on="1999-06-01", repowered_on="2020-06-01")
    contract = billed_contract("C1", 1000, facility_code="F1")
    for number, kwh, plant in (("A", 500, named), ("B", 300, old), ("C", 200, rebuilt)):
        make_lot("ennet", kwh, number=number, facility=plant)
    allocate()
    sheets = opened(contract.customer, 2025)
    lines = sheets["発電設備別"]
    assert [(row["区分"], row["石炭混焼"], row["リパワリング"]) for row in lines] == [
        ("指定どおり", "なし", "不明"),
        ("指定設備以外", "あり", "不明"),
        ("指定設備以外", "なし", "あり"),
    ]
    assert {row["ご契約の指定設備"] for row in lines} == {"見本第一発電所（設備ID F1）"}
    assert list(cdp_kwh(sheets)[1].values()) == [500, 200, 300, 0, 0, 1000]
    assert {row["発電年（ヴィンテージ）"] for row in sheets["CDP"][:3]} == {2025}


def test_in_english_only_names_stay_japanese():
    contract = billed_contract("C1", 1000)
    make_lot("ennet", 900, facility=make_facility())
    allocate()
    names = {"Site", "Plan", "Facility", "Location", "Licensed supplier", "Supplier", "Value"}
    for title, rows in opened(contract.customer, 2025, language="en").items():
        cells = [value for row in rows for header, value in row.items() if header not in names]
        assert max(f"{title}{list(rows[0])}{cells}") < "\u3000"


def test_the_portal_gives_a_late_factor_and_only_the_customers_that_the_user_may_see():
    own, sister, _stranger = (billed_contract(number, 100) for number in ("C1", "C2", "C3"))
    client = as_customer(own)
    Membership.objects.create(user=Membership.objects.get().user, customer=sister.customer)
    assert "未公表" in client.get("/portal/sources/").text
    import_text("emission-factors", FACTOR)
    assert "0.000022 t-CO2/kWh" in client.get("/portal/sources/").text

    def download(**query):
        return client.get("/portal/sources/", {"period": "2025-01", **query})

    one, every = (sheets_of(download(customers=asked).getvalue()) for asked in ("", "all"))
    assert [row["契約番号"] for row in one["需要場所別"]] == ["C1"]
    assert [row["契約番号"] for row in every["需要場所別"]] == ["C1", "C2"]
    assert one["排出係数"][0]["調整後排出係数(t-CO2/kWh)"] == 0.000022
    assert "By site" in sheets_of(download(language="en").getvalue())
    for period in ("2020", "2025-13", "", "9" * 30):
        assert download(period=period).url == "/portal/sources/"
