import csv
import hashlib
import io
import re

import openpyxl
import pytest

from hikaseki.billing.models import BillingRun
from hikaseki.billing.operations.readings import save_reading
from hikaseki.certificates.operations.allocation import draft_allocation
from hikaseki.notices.rules import blocks
from hikaseki.portal.operations.access import grant_access
from tests.support.billing import add_cycles, add_rates, bill
from tests.support.book import day, make_contract, make_site
from tests.support.certificates import allocate, make_facility, make_lot
from tests.support.notices import make_notice
from tests.support.portal import as_customer, pdf_words, send_notice, words
from tests.support.users import make_portal_user, signed_in


@pytest.fixture
def readings(contract):
    readings = add_cycles(contract, "2025-04", [2000, 3000])
    bill("2025-05")
    bill("2025-06")
    return readings


def test_the_home_page_bears_the_retailers_name_and_the_latest_month(contract, readings):
    client = as_customer(contract)
    page = words(client.get("/portal/"))
    assert contract.plan.retailer.name in page
    assert re.search("2025年6月ご請求分.*1,725.00 円.*3,000 kWh.*1,500 kWh", page)
    client.post("/accounts/logout/")
    assert contract.plan.retailer.name in words(client.get("/accounts/login/"))


def test_every_tab_opens_before_anything_is_billed(contract):
    client = as_customer(contract)
    for tab in ("", "usage/", "sources/", "notices/", "contracts/", f"contracts/{contract.pk}/"):
        assert contract.customer.name in words(client.get(f"/portal/{tab}?year=x&page=-1&q=%00"))


def test_a_charge_shows_its_working_and_clause(contract, readings):
    charge = contract.charges.earliest("first_day")
    page = words(as_customer(contract).get(f"/portal/charges/{charge.pk}/"))
    assert "1,000 kWh × 1.15円 = 1,150.00円" in page
    assert contract.plan.amount_clause in page


def test_a_correction_is_on_the_later_statement_and_nets_out_in_the_chart(contract, readings):
    readings[0].kwh = 2400
    save_reading(reading=readings[0])
    bill("2025-07")
    client = as_customer(contract)
    content = client.get("/portal/statements/2025-07/csv/").getvalue().decode("utf-8-sig")
    assert [(row["区分"], row["金額"]) for row in csv.DictReader(io.StringIO(content))] == [
        ("オプション料金（取消）", "-1150.00"),
        ("オプション料金", "1380.00"),
    ]
    assert "合計400200200230.00" in pdf_words(
        client.get("/portal/statements/2025-07/pdf/").getvalue()
    )
    assert "4月 2,400 1,200 5月 3,000 1,500" in words(client.get("/portal/usage/"))
    first = contract.charges.earliest("pk")
    assert "取り消されました" in words(client.get(f"/portal/charges/{first.pk}/"))


def test_a_run_in_progress_is_not_shown(contract, readings):
    BillingRun.objects.filter(month="2025-06-01").update(is_open=True)
    assert as_customer(contract).get("/portal/statements/2025-06/").status_code == 404


def test_a_sites_name_stays_text_on_the_page_and_in_files(plans, clock):
    contract = make_contract("ntt-ae-value", site=make_site(name="=1+1<b>#x"))
    add_cycles(contract, "2025-04", [100])
    bill("2025-05")
    client = as_customer(contract)
    assert "=1+1&lt;b&gt;#x" in client.get("/portal/statements/2025-05/").text
    assert "'=1+1" in client.get("/portal/statements/2025-05/csv/").getvalue().decode()
    assert "=1+1<b>#x" in pdf_words(client.get("/portal/statements/2025-05/pdf/").getvalue())


def test_where_a_site_changed_hands_each_occupant_sees_only_their_own_time(plans, clock):
    before = make_contract("ntt-ae-value", "2025-04-01", "2025-04-30")
    after = make_contract("ntt-ae-value", "2025-05-01", site=before.site)
    add_cycles(before, "2025-04", [7777, 8888])
    bill("2025-06")
    for own, other, seen, unseen in (
        (before, after, "7,777", "8,888"),
        (after, before, "8,888", "7,777"),
    ):
        client = as_customer(own)
        for path in ("", "usage/", "statements/2025-06/", f"contracts/{own.pk}/"):
            page = words(client.get(f"/portal/{path}"))
            assert seen in page
            assert unseen not in page
        assert client.get(f"/portal/charges/{other.charges.get().pk}/").status_code == 404


def test_contracts_are_found_by_site_name_in_either_width(contract):
    make_contract("ntt-ae-value", customer=contract.customer, site=make_site(name="ｾﾝﾀｰ棟"))
    make_contract("ntt-ae-value", site=make_site(name="センター他社"))
    page = as_customer(contract).get("/portal/contracts/", {"q": "センター"}).context["page"]
    assert [found.site.name for found in page] == ["ｾﾝﾀｰ棟"]


def test_a_customer_of_two_retailers_sees_each_in_its_own_name(contract):
    other = make_contract("kiwami", customer=contract.customer)
    client = as_customer(contract)
    assert other.number not in words(client.get("/portal/contracts/"))
    client.post(
        "/portal/account/switch/", {"account": f"{other.customer_id}-{other.plan.retailer_id}"}
    )
    page = words(client.get("/portal/contracts/"))
    assert other.number in page
    assert contract.plan.retailer.name not in page


def test_nobody_switches_to_a_customer_that_is_not_theirs(contract):
    other = make_contract("kiwami")
    key = f"{other.customer_id}-{other.plan.retailer_id}"
    assert (
        as_customer(contract).post("/portal/account/switch/", {"account": key}).status_code == 404
    )


def test_plants_and_the_workbook_appear_only_once_confirmed(contract, readings):
    make_lot("ennet", 2000, facility=make_facility(name="見本太陽光"))
    draft_allocation(holder=contract.plan.holder, year=2025, as_of=day("2026-06-10"))
    client = as_customer(contract)
    assert "見本太陽光" not in words(client.get("/portal/sources/"))
    assert client.get("/portal/sources/2025/workbook/").status_code == 404
    allocate(2025, as_of="2026-06-10", holder="ennet")
    page = words(client.get("/portal/sources/"))
    assert re.search("不足分 500 kWh 20.0%.*見本太陽光.*2,000 kWh", page)
    book = openpyxl.load_workbook(
        io.BytesIO(client.get("/portal/sources/2025/workbook/").getvalue())
    )
    assert any("見本太陽光" in row for sheet in book for row in sheet.values)


def test_certificates_without_a_renewable_designation_are_not_counted_as_renewable(plans, clock):
    contract = make_contract("ishizue")
    add_rates()
    add_cycles(contract, "2025-04", [1000])
    bill("2025-05")
    make_lot("datsutanso", 1000, "non_renewable", facility=make_facility(source_type="hydro"))
    allocate(2025, as_of="2026-06-10", holder="datsutanso")
    assert "割り当てた量 0 kWh" in words(as_customer(contract).get("/portal/sources/"))


def test_a_notice_downloads_as_issued_and_is_then_read(contract):
    notice = send_notice(contract)
    client = as_customer(contract)
    assert "未読" in words(client.get("/portal/notices/"))
    response = client.get(f"/portal/notices/{notice.number}/pdf/")
    assert hashlib.sha256(response.getvalue()).hexdigest() == notice.sha256
    assert "no-store" in response["Cache-Control"]
    assert "未読" not in words(client.get("/portal/notices/"))


def test_a_replaced_notice_stays_readable_and_points_to_its_correction(contract):
    old, new = send_notice(contract, "最初の本文"), send_notice(contract, "訂正した本文")
    response = as_customer(contract).get(f"/portal/notices/{old.number}/")
    assert "最初の本文" in words(response)
    assert f"/portal/notices/{new.number}/" in response.text


def test_a_link_to_a_notice_of_the_users_other_customer_switches_to_it(contract):
    other = make_contract("kiwami")
    user = make_portal_user(contract.customer)
    grant_access(user=user, customer=other.customer)
    page = words(signed_in(user).get(f"/portal/notices/{send_notice(other).number}/"))
    assert other.customer.name in page


def test_a_lost_file_gives_an_apology_and_not_a_traceback(contract):
    notice = send_notice(contract)
    notice.file.storage.delete(notice.file.name)
    assert as_customer(contract).get(f"/portal/notices/{notice.number}/pdf/").status_code == 503


def test_a_notice_shows_every_kind_of_block_on_screen(contract):
    columns = [blocks.Column("設備"), blocks.Column("量", numeric=True)]
    content = [
        blocks.heading("見出し"),
        blocks.callout("<注意>"),
        blocks.key_values(("項目", "値")),
        blocks.figures(("総量", "12 kWh")),
        blocks.bars(("太陽光", "69.9", "#15803d")),
        blocks.table(
            columns, [blocks.section("本社", "詳細"), ["甲", "5"], blocks.total("計", "7")]
        ),
        blocks.notes("注記"),
    ]
    notice = make_notice(contract.customer, plan=contract.plan, blocks=content)
    page = words(as_customer(contract).get(f"/portal/notices/{notice.number}/"))
    assert re.search(
        "見出し <注意> 項目 値 総量 12 kWh .*太陽光 69.9% 設備 量 本社 詳細 甲 5 計 7 ※ 注記", page
    )
