import io
from datetime import datetime

import openpyxl
import pytest
from django.urls import reverse

from hikaseki.backoffice import roles
from hikaseki.notices.reporting.workbook import reporting_workbook, reporting_years
from tests.support.billing import bill
from tests.support.book import make_customer, make_site
from tests.support.certificates import make_facility, make_lot
from tests.support.shortfall import allocate_with, used
from tests.support.users import make_staff, signed_in

pytestmark = pytest.mark.usefixtures("plans")


def opened(customer, **options):
    content = reporting_workbook(customer=customer, year=2025, **options)
    return openpyxl.load_workbook(io.BytesIO(content))


def rows(sheet):
    headers, *body = sheet.values
    return [dict(zip(headers, row, strict=True)) for row in body]


def test_each_site_has_its_usage_and_covered_kwh_and_each_facility_its_age():
    contract = used(2000, ratio="50")
    for kwh, commissioned_on in ((100, "2010-01-15"), (200, "2009-12-31"), (300, None)):
        make_lot("ennet", kwh, facility=make_facility(commissioned_on=commissioned_on))
    credit = {"year": None, "acquired_on": "2025-09-01", "co2_tonnes": "0.068"}
    make_lot("ennet", 150, "j_credit", **credit)
    allocate_with(0)
    workbook = opened(contract.customer)

    (site,) = rows(workbook["需要場所別"])
    assert site["供給地点特定番号"] == contract.site.supply_point
    volumes = [value for header, value in site.items() if header.endswith("(kWh)")]
    assert volumes == [2000, 1000, 750, 600, 150, 0, 250, 1250]
    assert dict(workbook["概要"].values)["不足量(kWh)"] == 250
    lines = rows(workbook["発電設備別"])
    assert [(row["割当量(kWh)"], row["運転年数"], row["運転開始15年以内"]) for row in lines] == [
        (100, 15, "はい"),
        (200, 16, "いいえ"),
        (300, None, "不明"),
        (150, None, "不明"),
    ]
    assert (lines[0]["電源種別"], lines[0]["運転開始日"]) == (
        "太陽光",
        datetime.fromisoformat("2010-01-15"),
    )
    assert lines[3]["J-クレジットのCO2量(t)"] == 0.068


def test_before_the_allocation_nothing_is_called_covered_or_short():
    contract = used(1000)
    bill("2025-05")
    (site,) = rows(opened(contract.customer)["需要場所別"])
    assert (site["環境価値電力量(kWh)"], site["不足量(kWh)"], site["割当の状況"]) == (
        1000,
        None,
        "未確定",
    )


def test_it_holds_only_that_customer_s_sites_with_that_retailer_and_names_stay_text():
    customer = make_customer(name="=1+1")
    own = used(1000, customer=customer, site=make_site(name='=HYPERLINK("x")'))
    used(1000, "ci-green-basic", customer=customer)
    used(1000)
    allocate_with(3000)
    workbook = opened(customer, retailer=own.plan.retailer)

    assert reporting_years(customer=customer) == [2025]
    for name in ("需要場所別", "発電設備別", "月別"):
        assert [row["需要場所名"] for row in rows(workbook[name])] == [own.site.name]
    assert not [
        cell for sheet in workbook for row in sheet for cell in row if cell.data_type == "f"
    ]


def test_staff_download_it_by_customer_number():
    customer = used(1000).customer
    bill("2025-05")
    client, page = signed_in(make_staff(roles.VIEWER)), reverse("admin:reporting_workbook")

    download = client.post(page, {"customer": customer.number, "year": 2025})
    assert len(rows(openpyxl.load_workbook(io.BytesIO(download.getvalue()))["月別"])) == 1
    assert "請求がありません" in client.post(page, {"customer": customer.number, "year": 2024}).text
