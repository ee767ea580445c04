import hashlib
from urllib.parse import quote

import pytest
from django.core.files.storage import default_storage
from django.db import connection
from django.test.utils import CaptureQueriesContext

from hikaseki.api import _finding
from hikaseki.backoffice import roles
from hikaseki.billing.operations.readings import save_reading
from hikaseki.contracts.models import Contract, Retailer
from hikaseki.notices.models import Notice
from tests.support import shortfall
from tests.support.api import make_caller
from tests.support.billing import add_cycles, bill
from tests.support.book import make_contract
from tests.support.notices import issue, make_draft, make_notice, pages_of


@pytest.fixture
def viewer(plans):
    return make_caller(roles.VIEWER)


def picked(results, names):
    return [tuple(each[name] for name in names.split()) for each in results]


def test_a_number_with_odd_characters_names_its_contract(viewer):
    for number in ("A/1", "A/end", "50% #1?", "契約+1", "a//b/", "A%2F1"):
        make_contract("kiwami", number=number)
        assert viewer.get(f"contracts/{quote(number, safe='')}").json()["number"] == number
        assert picked(viewer.all("contracts", number=number), "number") == [(number,)]
    assert viewer.get("contracts/Ａ／１").json()["number"] == "A/1"


def test_pages_keep_their_filter_and_their_place_when_a_row_before_it_leaves(viewer):
    numbers = [make_contract(plan).number for plan in ("kiwami", "ishizue") * 3]
    first = viewer.get("contracts", plan="kiwami", in_force_on="2026-01-01", limit=2).json()
    Contract.objects.filter(number=numbers[0]).update(is_void=True)

    with CaptureQueriesContext(connection) as queries:
        second = viewer.client.get(first["next"]).json()

    assert picked(first["results"] + second["results"], "number") == [(n,) for n in numbers[::2]]
    assert second["next"] is None
    assert not any(word in query["sql"] for query in queries for word in ("OFFSET", "COUNT("))


def test_a_filter_that_passes_over_many_rows_ends_its_page_early(viewer, monkeypatch):
    monkeypatch.setattr(_finding, "_MOST_IDS_PER_PAGE", 2)
    add_cycles(make_contract("ntt-ae-value", "2026-04-01"), "2026-04", [10, 20, 30, 40, 50])
    asked = {"last_day_from": "2026-06-20", "last_day_through": "2026-08-10"}

    first = viewer.get("readings", **asked).json()

    assert (first["results"], bool(first["next"])) == ([], True)
    for limit in (1, 2, 100):
        assert picked(viewer.all("readings", limit=limit, **asked), "kwh") == [("30",), ("40",)]
        assert len(viewer.all("readings", limit=limit)) == 5


def test_a_corrected_month_reads_as_it_was_billed(viewer):
    contract = make_contract("ntt-ae-value", "2026-04-01", ratio="80")
    unpriced = make_contract("ntt-ae-value", "2026-04-01", unit_price=None)
    [reading], _held = (add_cycles(each, "2026-04", ["1000.4"]) for each in (contract, unpriced))
    bill("2026-05")
    reading.kwh = 500
    save_reading(reading=reading)
    bill("2026-06")
    site, customer = contract.site.supply_point, contract.customer.number

    read = viewer.get(f"contracts/{contract.number}").json()
    assert picked([read], "customer plan retailer") == [(customer, "ntt-ae-value", "ntt-ae")]
    assert picked(read["terms"], "ratio unit_price") == [("80", "1.15")]
    assert picked(viewer.all("sites", customer=customer), "supply_point area") == [(site, "03")]
    assert picked(viewer.all("readings"), "kwh") == [("500",), ("1000.4",)]
    assert picked(viewer.all("runs"), "month amount") == [
        ("2026-05", "920.00"),
        ("2026-06", "-460.00"),
    ]
    assert picked(viewer.all("holds"), "contract") == [(unpriced.number,)]
    charges = viewer.all("charges", contract=contract.number, with_working=True)
    assert picked(charges, "green_kwh amount") == [
        (800, "920.00"),
        (-800, "-920.00"),
        (400, "460.00"),
    ]
    assert viewer.all("charges", month="2026-06", limit=1, with_working=True) == charges[1:]
    assert viewer.all("charges", run=charges[0]["run"], month="2026-06") == []
    assert viewer.get(f"charges/{charges[0]['number']}").json() == charges[0]
    assert charges[0]["working"][-1]["lines"] == ["800 kWh × 1.15円 = 920.00円"]


def test_a_short_year_reads_from_its_lot_to_its_settlement(viewer):
    number = shortfall.settled_contract().number
    assert picked(viewer.all("settlements"), "payment") == [(None,)]
    shortfall.release()
    allocation = "allocations/ennet/2025/1"

    [lot] = viewer.all("lots", holder="ennet", year=2025)
    assert picked([lot], "kwh allocated_kwh free_kwh") == [(600, 600, 0)]
    assert picked([viewer.get(allocation).json()], "status green_kwh") == [("current", 1000)]
    lines = viewer.all(f"{allocation}/lines")
    assert picked(lines, "contract lot kwh") == [(number, lot["number"], 600)]
    assert picked(viewer.all(f"{allocation}/coverage", contract=number), "shortfall_kwh") == [
        (400,)
    ]
    [settled] = viewer.all("settlements", year=2025, contract=number)
    assert picked([settled], "unit_price amount") == [("1.25", "500")]
    assert settled["payment"] == {"pay_date": "2026-08-31", "status": "released"}
    assert make_caller(retailers=["ntt-ae"]).get("lots").status_code == 403
    assert make_caller(holders=["ennet"]).all(f"{allocation}/lines") == []


def test_a_customers_notices_include_shared_ones_and_each_has_its_pdf(viewer):
    customer, _other = (make_contract("ishizue").customer for _ in range(2))
    own = make_notice(customer, text="個別のご案内")
    [shared] = issue(make_draft(audience=Contract.objects.all()))

    notices = viewer.all("notices", customer=customer.number)
    pdf = viewer.get(f"notices/{own.number}/pdf")
    content = pdf.getvalue()

    assert picked(notices, "number customer") == [
        (own.number, customer.number),
        (shared.number, None),
    ]
    assert len(viewer.all(f"notices/{shared.number}/deliveries", limit=1)) == 2
    assert pdf["Content-Type"] == "application/pdf"
    assert hashlib.sha256(content).hexdigest() == notices[0]["sha256"]
    assert "個別のご案内" in pages_of(content)[0]
    default_storage.delete(Notice.objects.get(pk=own.pk).file.name)
    assert viewer.get(f"notices/{own.number}/pdf").status_code == 503


def test_no_list_makes_a_query_for_each_row(plans):
    for month in ("2026-04", "2026-05", "2026-06"):
        shortfall.used(1000)
        shortfall.used(1000, plan="okinawa-co2-free", unit_price=None)
        bill(month)
    for _ in range(3):
        shortfall.allocate_with(100)
    shortfall.notify()
    shortfall.settle()
    caller = make_caller(
        retailers=Retailer.objects.values_list("code", flat=True), holders=["ennet"]
    )
    lists = "customers sites contracts readings runs holds lots allocations settlements notices"
    lists += " charges allocations/ennet/2025/3/lines allocations/ennet/2025/3/coverage"

    def queries(path, limit):
        with CaptureQueriesContext(connection) as made:
            assert len(caller.get(path, limit=limit).json()["results"]) == limit, path
        return len(made)

    for path in lists.split():
        queries(path, 3)
        assert queries(path, 3) <= queries(path, 1), path
