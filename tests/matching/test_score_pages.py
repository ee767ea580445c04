"""Where scores are shown: the portal, the workbook, staff's pages and the API."""

import io
import re

import openpyxl
import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hikaseki.backoffice import roles
from hikaseki.contracts.models import Retailer
from hikaseki.contracts.operations._limits import limit_user
from hikaseki.matching.queries import _kept
from hikaseki.matching.rules._slots import MISSING
from hikaseki.notices.reporting.workbook import reporting_workbook
from tests.support.api import make_caller
from tests.support.billing import add_rates, add_reading, bill
from tests.support.book import make_contract
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.matching import FLAT, SUN, billed_april, record_area, record_generation
from tests.support.portal import as_customer, noon, words
from tests.support.users import make_staff, signed_in

SCORES = "/admin/matching/scores/"


@pytest.fixture(autouse=True)
def _after_the_year(plans):
    with time_machine.travel(noon("2026-07-10")):
        yield


class MeteredYear:
    """One customer's two sites on one solar plant, which another retailer's contract shares.

    The plant made 2,880 kWh and 5,760 were allocated, so each site gets 1 kWh a sunny half hour.
    That is 720 of the office's 1,440 kWh, and 720 of the 1,410 that the shop has figures for.
    """

    def __init__(self):
        add_rates()
        self.office = billed_april(number="A")
        self.customer = self.office.customer
        self.shop = billed_april(number="B", customer=self.customer, load=[MISSING, *FLAT[1:]])
        self.other = billed_april("ishizue", number="C", kwh=2880, load=[2000] * 48)
        facility = make_facility(name="見本<b>発電所")
        record_generation(facility, [wh * 2 for wh in SUN] * 30)
        for holder in ("ennet", "datsutanso"):
            make_lot(holder, 2880, facility=facility)
            allocate(holder=holder)


@pytest.fixture
def year():
    return MeteredYear()


def in_english(client):
    client.cookies["django_language"] = "en"
    return client


def staff(*retailers):
    user = make_staff(roles.VIEWER)
    if retailers:
        chosen = Retailer.objects.filter(code__in=retailers)
        limit_user(user=user, retailers=chosen, holders=[], by=None)
    return in_english(signed_in(user))


def test_a_customer_sees_its_total_each_site_and_what_the_figures_rest_on(year):
    client = in_english(as_customer(year.office))

    page = client.get("/portal/matching/")

    text = words(page)
    assert "Half-hourly score 50.52% Yearly coverage 100.00% Hourly score 50.52%" in text
    assert "A 50.00% 100.00% 1,440 720 0" in text
    assert "B 51.06% 100.00% 1,410 720 30" in text
    assert "no usage figure: 30." in text
    assert "見本<b>発電所 Solar Metered 2,880" in text
    assert "January to December 2025" in text
    assert "conformance to no standard" in text
    assert "each is scaled down alike" in text
    assert re.search(r"5:00</th><td[^>]*>0<.*?6:00</th><td[^>]*>100<", page.text, re.DOTALL)
    assert not re.search(r"<script|<style| style=|<b>", page.text)
    assert "score 51.06%" in words(client.get(f"/portal/matching/?contract={year.shop.pk}"))
    for wrong in (year.other.pk, "x", "9" * 30, ""):
        for path in ("/portal/matching/", "/portal/matching/2025/csv/"):
            assert client.get(path, {"contract": wrong}).status_code == 404
    assert client.get("/portal/matching/2024/csv/").status_code == 404


def test_the_half_hours_download_for_a_site_or_in_total(year):
    client = as_customer(year.office)

    total, shop = (
        client.get("/portal/matching/2025/csv/", query).getvalue().decode("utf-8-sig").splitlines()
        for query in ({}, {"contract": year.shop.pk})
    )

    assert total[:2] == ["日付,時刻,使用電力量,割当電力量,一致電力量", "2025-04-01,0:00,1,0,0"]
    assert (len(total), total[14]) == (1 + 1440, "2025-04-01,6:30,2,2,2")
    assert (len(shop), shop[1]) == (1 + 1410, "2025-04-01,0:30,1,0,0")


def test_the_workbook_has_each_site_and_their_total(year):
    book = openpyxl.load_workbook(io.BytesIO(reporting_workbook(customer=year.customer, year=2025)))

    headers, *rows = book["30分値マッチング"].values
    shown = ("契約番号", "一致率・30分(%)", "年間カバー率(%)", "実測で配分(kWh)", "除外したコマ数")
    assert [[row[headers.index(name)] for name in shown] for row in rows] == [
        ["A", 50, 100, 1440, 0],
        ["B", 51.06, 100, 1440, 30],
        ["合計", 50.52, 100, 2880, 30],
    ]
    assert {row[headers.index("推計の元データに欠けあり")] for row in rows} == {"いいえ"}
    assert any("1月～12月" in note for (note,) in book["注記"].values)


def test_a_retailer_without_half_hours_sees_none_of_it_and_asks_once_a_page():
    contract = billed_april(load=None)
    make_lot("ennet", 1440, facility=make_facility())
    allocate()

    for client, path in ((as_customer(contract), "/portal/sources/"), (staff(), "/admin/")):
        with CaptureQueriesContext(connection) as queries:
            assert "/matching/" not in client.get(path).text
        assert sum("matching_" in query["sql"] for query in queries) == 1
    book = openpyxl.load_workbook(
        io.BytesIO(reporting_workbook(customer=contract.customer, year=2025))
    )
    assert "30分値マッチング" not in book.sheetnames


def test_limited_staff_see_their_own_contracts_with_the_same_figures(year):
    everyone, own = staff(), staff("ntt-ae")
    row = f"{year.customer} 2 50.52% 100.00% 2,850 1,440 30"

    assert row in words(everyone.get(SCORES))
    assert "Total 3 50.26%" in words(everyone.get(SCORES))
    assert row not in words(everyone.get(SCORES, {"q": year.other.customer.number}))
    assert row in words(own.get(SCORES))
    assert year.other.customer.number not in words(own.get(SCORES))
    export = own.get(SCORES, {"_export": "csv"}).getvalue().decode().splitlines()[1:]
    assert export == ["A,2025,1440,720,50.00,50.00,なし", "B,2025,1410,720,51.06,51.06,なし"]
    for theirs in (f"plan/{year.other.plan_id}/", f"customer/{year.other.customer_id}/"):
        for ask in (own.get, own.post):
            assert ask(f"{SCORES}{theirs}?area=&solar=100").status_code == 404


def test_staff_try_a_mix_and_are_told_what_is_wrong_with_one(year):
    record_area(SUN * 30)
    record_area(FLAT * 30, source_type="wind")
    client, page = staff(), f"{SCORES}customer/{year.other.customer_id}/"

    def tried(**percents):
        return words(client.get(page, {"area": "", **percents}))

    assert 'name="solar" value="100"' in client.get(page).text
    assert "50.00% → 70.00%" in tried(solar=60, wind=40)
    assert "add up to 110%" in tried(solar=70, wind=40)
    assert "add up to 0%" in tried()
    assert "→" not in tried(solar="half")
    record_area([0] * 48 * 30, source_type="geothermal")
    for source in ("hydro", "geothermal"):
        assert "Part of this mix matches nothing" in tried(**{source: 100})
    record_area(FLAT * 15, source_type="biomass")
    assert "this mix lacks some half hours" in tried(biomass=100)
    assert "lacks some half hours" not in tried(wind=100)
    # The mix's 4 kWh at noon set the scale for the allocation's 2 kWh too.
    assert tried(solar=100).count(" Wh 0 1,000 2,000 3,000 4,000 ") == 2


def test_staff_try_a_metered_facility_which_supplies_no_more_than_it_made(year, monkeypatch):
    record_area(FLAT * 30, source_type="wind")
    steady = make_facility()
    record_generation(steady, [500] * 48 * 30)
    client, page = staff(), f"{SCORES}customer/{year.customer.pk}/?area=&facility={steady.pk}"

    # Its 720 kWh are a quarter of the two sites' use, however much more is asked of it.
    assert "50.52% → 20.00%" in words(client.get(f"{page}&facility_percent=20"))
    assert "50.52% → 25.00%" in words(client.get(f"{page}&facility_percent=100"))
    assert "add up to 110%" in words(client.get(f"{page}&facility_percent=60&wind=50"))
    assert "or neither" in words(client.get(f"{page}&wind=50"))
    monkeypatch.setattr(_kept, "LIVE_UP_TO_SITES", 1)
    client.post(f"{page}&facility_percent=20&wind=50")
    assert "50.52% → 70.00%" in words(client.get(f"{page}&facility_percent=20&wind=50"))
    assert "→" not in words(client.get(f"{page}&facility_percent=10&wind=50"))


def test_a_customers_page_leads_to_its_newest_score(year):
    without = make_contract("ntt-ae-value", "2026-04-01")
    add_reading(without, "2026-04-01", "2026-04-30", 1)
    bill("2026-05")
    allocate(2026)
    client, score = staff(), f"{SCORES}customer/{year.customer.pk}/"

    def page_of(customer):
        return client.get(f"/admin/contracts/customer/{customer.pk}/change/").text

    assert f'href="{score}"' in page_of(year.customer)
    assert f"{SCORES}customer/" not in page_of(without.customer)
    for path in (score, SCORES):
        page = client.get(path)
        assert (page.context["years"], page.context["year"]) == ([2026, 2025], 2025)


def test_many_sites_are_worked_out_on_request_and_marked_when_stale(year, monkeypatch):
    monkeypatch.setattr(_kept, "LIVE_UP_TO_SITES", 1)
    record_area(FLAT * 30, source_type="wind")
    client, plan = staff(), f"{SCORES}plan/{year.office.plan_id}/?area=&wind=100"
    assert "50.52%" not in words(client.get(SCORES))

    for path in (SCORES, plan):
        client.post(path)

    assert "50.52% → 100.00%" in words(client.get(plan))
    assert "Total 3 50.26%" in words(client.get(SCORES))
    assert "has changed since" not in words(client.get(SCORES))
    assert "50.52%" not in words(staff("ntt-ae").get(SCORES))
    make_facility()
    assert "has changed since" in words(client.get(SCORES))


def test_the_api_gives_the_same_figures(year):
    caller = make_caller(roles.VIEWER, retailers=["ntt-ae"])

    listed = caller.all("matching", year=2025, limit=1)
    total = caller.get(f"matching/customers/{year.customer.number}", year=2025).json()
    half_hours = caller.all("matching/half-hours/B", year=2025)

    assert [(row["contract"], row["score"]) for row in listed] == [("A", "50"), ("B", "51.06")]
    assert (total["score"], total["yearly_coverage"]) == ("50.52", "100")
    assert total["by_month_and_hour"] == [
        {"month": "2025-04", "scores": ["0"] * 6 + ["100"] * 12 + ["0"] * 6}
    ]
    assert list(total["typical_day"][12].values()) == ["6:00", "2", "2", "2"]
    assert [(each["curve"], each["kwh"]) for each in total["supplies"]] == [("metered", "2880")]
    assert (len(half_hours), half_hours[0]["starts_at"]) == (1410, "0:30")
    assert caller.get("matching/contracts/A", year=2024).status_code == 404
    assert caller.get("matching/contracts/C", year=2025).status_code == 404
